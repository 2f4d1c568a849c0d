"""A supervisor prints a record, sets its headings and enters tests."""

import re
from urllib.parse import quote

from playwright.sync_api import expect

from support import domain
from support.browser import PHONE, overflows

NAME = '<script>alert("1")</script>'


def building():
    design = domain.example("building")
    domain.item(design["piles"], "H1")["id"] = NAME
    return design


def test_a_record_takes_the_headings_and_prints_each_form_on_a_sheet_of_a4(new_site, new_visitor):
    site = new_site(building())
    page = new_visitor(language="zh-CN").sign_in(site.token("supervisor"), f"{site.path}/records")
    page.get_by_label("施工单位").fill("<b>第一工程局</b>")
    page.get_by_role("button", name="保存").click()
    expect(page.get_by_text("表头信息已保存")).to_be_visible()
    page.get_by_role("link", name=NAME).click()
    page.locator("#pile").get_by_role("link", name="施工记录").click()
    expect(page.locator("[data-form=B]")).to_contain_text(NAME)
    expect(page.locator("[data-form=C]")).to_contain_text("<b>第一工程局</b>")
    sheets = re.findall(rb"/MediaBox \[0 0 (\d+)[.\d]* (\d+)", page.pdf(prefer_css_page_size=True))
    assert [(round(int(w) / 10), round(int(h) / 10)) for w, h in sheets] == [(84, 59), (59, 84)]
    with page.expect_download() as download:
        page.get_by_role("link", name="下载 xlsx").click()
    assert download.value.suggested_filename == f"{site.id}__script_alert(_1_)__script_.xlsx"


def test_a_load_test_is_uploaded_and_plotted_and_a_report_is_counted_on_a_phone(new_site, new_visitor):
    site, visitor = new_site(building()), new_visitor(viewport=PHONE)
    page = visitor.sign_in(site.token("supervisor"), f"{site.path}/tests")
    form, table = page.locator("#load-test"), b"load,settlement_mm\n2500,5\n5000,12\n0,4\n"
    form.locator("[type=file]").set_input_files({"name": "a.csv", "mimeType": "", "buffer": table})
    form.get_by_label("Pile").fill(NAME)
    visitor.expect_error("422")
    form.locator("button").click()
    expect(form.get_by_role("alert")).to_contain_text("the heading of the load names no unit")
    form.get_by_label("Unit of load").select_option("kN")
    form.locator("button").click()
    expect(page).to_have_url(re.compile(re.escape(f"/piles/{quote(NAME, safe='()')}/tests")))
    expect(page.locator("[data-load-test] .figures")).to_contain_text("≥ 5,000")
    expect(page.locator(".curve circle")).to_have_count(3)
    assert not overflows(page)

    page.get_by_label("Result").select_option("pass")
    page.get_by_label("Report number").fill("R-12")
    page.get_by_role("button", name="Add the result").click()
    expect(page.locator("#reports")).to_contain_text("R-12")
    page.goto(f"{site.path}/tests")
    expect(page.get_by_text("Enough done")).to_have_count(2)
    assert not overflows(page)
