"""Every page's routes. `/runs/new` has to come before `/runs/{run}`."""

from pricing.web.pages import account, compare, monitoring, run_list, run_pages, table_page
from pricing.web.pages.administration import audit, schedules, users
from pricing.web.pages.decisions import publishing, review
from pricing.web.pages.form import routes as form
from pricing.web.pages.quoting import given_quotes, quotes

PAGES = (
    monitoring.router,
    *(account.router, users.router, audit.router, schedules.router),
    *(form.router, run_list.router, run_pages.router, table_page.router, compare.router),
    *(review.router, publishing.router, quotes.router, given_quotes.router),
)
