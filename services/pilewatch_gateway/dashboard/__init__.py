"""The dashboard: pages rendered on the server, which read from the store and act through the API.

A new page is a route that takes `SitePage` and returns `render(page, "name.html", ...)`, a template that
extends `base.html`, a line in `routes.ROUTERS` and, to be in the header, one in `navigation.NAVIGATION`.
The components are described in `static/css/components.css` and `templates/ui.html`.
"""
