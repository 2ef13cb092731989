import pandas as pd
from bs4 import BeautifulSoup
from designs import HOSTILE

from windfarm.report.page import image_html, page, table_html


def parse(html):
    return BeautifulSoup(html, "html.parser")


def texts(soup, selector):
    return [element.get_text() for element in soup.select(selector)]


def test_every_heading_has_its_own_entry_in_the_contents():
    soup = parse(page("Title", '<h2 id="old">Costs</h2><h3>A &amp; <em>B</em></h3><h2>Costs</h2><h4>Small</h4>'))
    assert texts(soup, "nav a") == ["Costs", "A & B", "Costs"]
    assert [link["href"] for link in soup.select("nav a")] == [f"#{h['id']}" for h in soup.select("h2, h3")]
    assert len({heading["id"] for heading in soup.select("h2, h3")}) == 3


def test_text_stays_text():
    frame = pd.DataFrame({HOSTILE[0]: HOSTILE}, index=pd.Index(HOSTILE, name=HOSTILE[2]))
    alt = f'">{HOSTILE[0]}'
    soup = parse(page(HOSTILE[0], table_html(frame, index=True, caption=HOSTILE[0]) + image_html(b"", alt)))
    assert not soup.select("script")
    assert texts(soup, "td:first-child") == texts(soup, "td:last-child") == list(HOSTILE)
    assert texts(soup, "title, h1, caption, th:last-child") == [HOSTILE[0]] * 4
    assert soup.img["alt"] == alt


def test_numbers_are_formatted_aligned_and_marked():
    frame = pd.DataFrame({"name": ["a", None], "count": [1200, 3], "share": [0.256, float("nan")]})
    soup = parse(table_html(frame, formats={"share": ".1%"}, bold=frame == 3))
    assert texts(soup, "td") == ["a", "1,200", "25.6%", "–", "3", "–"]
    assert (texts(soup, "th.number"), texts(soup, "strong")) == (["count", "share"], ["3"])
