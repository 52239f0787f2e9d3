"""The broker's TLS options, read once for both clients, which spell them differently."""

import ssl
from pathlib import Path
from urllib.parse import parse_qsl

from pricing.errors import InputError, suggestion

Option = str | bool | ssl.VerifyMode

_FILES = ("ssl_ca_certs", "ssl_ca_path", "ssl_certfile", "ssl_keyfile")
_TEXTS = ("ssl_ca_data", "ssl_ciphers", "ssl_password")
_CHOICES: dict[str, dict[str, ssl.VerifyMode | bool]] = {
    "ssl_cert_reqs": {
        "required": ssl.CERT_REQUIRED,
        "optional": ssl.CERT_OPTIONAL,
        "none": ssl.CERT_NONE,
    },
    "ssl_check_hostname": {"true": True, "false": False},
}


def split_tls(url: str) -> tuple[str, dict[str, Option]]:
    """The URL without its options, and the options. By default the server is verified."""
    address, _, query = url.partition("?")
    if not address.startswith("rediss://"):
        return address, {}
    options = {name: _value(name, text) for name, text in parse_qsl(query, keep_blank_values=True)}
    verified = options.setdefault("ssl_cert_reqs", ssl.CERT_REQUIRED) != ssl.CERT_NONE
    options["ssl_check_hostname"] = verified and options.get("ssl_check_hostname", True)
    return address, options


def _value(name: str, text: str) -> Option:
    if name in _CHOICES:
        word = text.lower().removeprefix("cert_")
        if word not in _CHOICES[name]:
            raise InputError(f"PRICING_BROKER_URL: {name} must be {' or '.join(_CHOICES[name])}")
        return _CHOICES[name][word]
    if name not in _FILES + _TEXTS:
        hint = suggestion(name, [*_FILES, *_TEXTS, *_CHOICES])
        raise InputError(f"PRICING_BROKER_URL: there is no option {name}. {hint}")
    if name in _FILES and not (text and Path(text).exists()):
        raise InputError(f"PRICING_BROKER_URL: {name}: there is no file {text}")
    return text
