"""Reading pages and sending their forms as a browser would, without starting one."""

import re
from html.parser import HTMLParser
from urllib.parse import urljoin


class Page(HTMLParser):
    """A response's `text` without its markup, its links, and its forms as they stand."""

    def __init__(self, client, response):
        super().__init__()
        self.client, self.status, self.html = client, response.status_code, response.text
        self.address = str(response.url)
        self.fields, self.links, self.buttons, self._words = [], {}, {}, []
        self._form, self._forms, self._open = None, [], None
        self.feed(self.html)
        self.text = re.sub(r"\s+", " ", "".join(self._words))

    @classmethod
    def at(cls, client, address):
        return cls(client, client.get(address, follow_redirects=True))

    def follow(self, text):
        return Page.at(self.client, urljoin(self.address, self.links[text]))

    def value(self, name):
        """What a field would send: a list for tick boxes."""
        found = [field for field in self.fields if field.get("name") == name]
        if found[0].get("type") == "checkbox":
            return [field["value"] for field in found if "checked" in field]
        return found[0].get("value") or ""

    def press(self, text, typed=None, files=None):
        """Send the button's form, with `typed` in fields that it really has."""
        button = self.buttons[text]
        form, sent = button["in"], {}
        if "form" in button:
            form = next(each for each in self._forms if each.get("id") == button["form"])
        for field in self.fields:
            if field["in"] is form and "name" in field and field.get("type") != "file":
                values = sent.setdefault(field["name"], [])
                if field.get("type") != "checkbox" or "checked" in field:
                    values.append(field.get("value") or "")
        assert set(typed or {}) <= set(sent), set(typed) - set(sent)
        sent |= (typed or {}) | ({button["name"]: button["value"]} if "name" in button else {})
        address = urljoin(self.address, button.get("formaction") or form.get("action", ""))
        if form.get("method") == "post":
            answer = self.client.post(address, data=sent, files=files, follow_redirects=True)
        else:
            answer = self.client.get(address, params=sent, follow_redirects=True)
        return Page(self.client, answer)

    def handle_starttag(self, tag, attributes):
        element = dict(attributes) | {"in": self._form, "text": ""}
        self._words.append(" " * (tag in ("td", "th", "p", "li", "div", "strong", "small")))
        if tag == "form":
            self._form = element
            self._forms.append(element)
        elif tag in ("input", "select", "textarea"):
            self.fields.append(element)
        elif (
            tag == "option" and self._open and ("selected" in element or "value" not in self._open)
        ):
            self._open["value"] = element["value"]
        if tag in ("a", "button", "select", "textarea"):
            self._open = element

    def handle_endtag(self, tag):
        element = self._open
        if tag == "a":
            self.links.setdefault(element["text"], element["href"])
        elif tag == "button":
            self.buttons.setdefault(element["text"], element)
        elif tag == "textarea":
            element["value"] = element["text"].removeprefix("\n")
        if tag in ("a", "button", "select", "textarea"):
            self._open = None

    def handle_data(self, data):
        self._words.append(data)
        if self._open is not None:
            self._open["text"] += data
