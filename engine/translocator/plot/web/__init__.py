"""Maps for the browser, with Bokeh."""
