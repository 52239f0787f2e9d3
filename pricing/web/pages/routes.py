"""Every page's routes. `/runs/new` has to come before `/runs/{run}`."""

from pricing.web.pages import (
    account,
    audit,
    compare,
    given_quotes,
    publishing,
    quotes,
    review,
    run_list,
    run_pages,
    schedules,
    table_page,
    users,
)
from pricing.web.pages.form import routes as form

PAGES = (
    *(account.router, users.router, audit.router, schedules.router),
    *(form.router, run_list.router, run_pages.router, table_page.router, compare.router),
    *(review.router, publishing.router, quotes.router, given_quotes.router),
)
