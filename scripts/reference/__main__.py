from scripts.reference.pages import DOCS, PAGES

for name, make in PAGES.items():
    (DOCS / name).write_text(make(), "utf-8", newline="\n")
