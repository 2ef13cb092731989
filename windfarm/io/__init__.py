"""Files in and out: tables, instance files, windIO and GeoJSON."""
