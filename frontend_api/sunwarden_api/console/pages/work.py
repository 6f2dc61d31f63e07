"""The list of work orders, and each order's page."""

from django.http import HttpResponse

from sunwarden_api.console.page_context import PageContext, page

_ORDER = "number title state plant { id name timezone currency } equipment { id name kind }"


@page
def orders(context: PageContext) -> HttpResponse:
    return context.render("work/list", "Work", orders=context.all_nodes("workOrders", "id title"))


@page
def order(context: PageContext, id: str) -> HttpResponse:
    order = context.node(id, "WorkOrder", _ORDER)
    title = f"#{order['number']} {order['title']}"
    return context.render("work/order", title, order=order, plant=order["plant"])
