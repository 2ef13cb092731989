"""The machinery that runs a study and loses none of it: kernels, processes, the store and publishing."""
