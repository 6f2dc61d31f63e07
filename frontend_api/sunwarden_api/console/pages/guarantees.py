"""All guarantees of the contracts that are in force, the worst first."""

from django.http import HttpResponse

from sunwarden_api.console.fragments import OUTLOOK
from sunwarden_api.console.page_context import PAGE_INFO, Answer, PageContext, page

_LIST = f"""query ($portfolios: [ID!], $after: String) {{
  guarantees(first: 50, after: $after, filter: {{ portfolios: $portfolios }}) {{
    {PAGE_INFO} nodes {{ {OUTLOOK} }}
  }}
}}"""
_SUMMARY = f"""query ($portfolios: [ID!]) {{
  all: guarantees(filter: {{ portfolios: $portfolios }}) {{ totalCount }}
  atRisk: guarantees(first: 5, filter: {{ portfolios: $portfolios, isAtRisk: true }}) {{
    totalCount nodes {{ {OUTLOOK} }}
  }}
  clocks: responseClocks(filter: {{ portfolios: $portfolios, isRunning: true }}) {{ totalCount }}
}}"""


@page
def guarantees(context: PageContext) -> HttpResponse:
    chosen = {"portfolios": context.parameter("portfolio"), "after": context.parameter("after")}
    return context.render("outlook/list", "Guarantees", 200, **context.execute(_LIST, **chosen))


def summary_of(context: PageContext, portfolio: Answer | None) -> Answer:
    """Return what the portfolio's page shows. It reads stored rows, and works nothing out."""
    return context.execute(_SUMMARY, portfolios=portfolio and portfolio["id"])
