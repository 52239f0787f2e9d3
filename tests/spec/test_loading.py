"""Every mistake in a spec is named by its key."""

import pytest

from pricing import InputError
from pricing.ratemaking.premiums.methods import resolve_methods
from pricing.spec.loading import load_spec, parse_toml
from pricing.urls import without_password

LEAST = 'name = "m"\n[data]\npolicies = "p.csv"\namount = "a"\n[model]\nfactors = ["f"]\n'


def load(folder, text, encoding="utf-8"):
    (folder / "spec.toml").write_bytes(text.encode(encoding))
    return resolve_methods(load_spec(folder / "spec.toml"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_defaults_and_paths_relative_to_the_spec(tmp_path, encoding):
    spec = load(tmp_path, LEAST.replace("\n", "\r\n"), encoding)
    assert spec.data.policies == str(tmp_path / "p.csv")
    assert (spec.total.level, spec.total.replicates, spec.compare.folds) == (0.995, 10_000, 5)
    assert spec.pricing.methods == ["evpp", "sdpp", "tsqr", "tspqr", "tser", "tsper"]
    assert len(load(tmp_path, LEAST + '[pricing]\nmethods = "all"').pricing.methods) == 14


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LEAST.replace("factors", "factros"), "unknown key model.factros. Did you mean 'factors'"),
        (LEAST + "seed = 1", "Did you mean 'total.seed'"),
        (LEAST.replace('amount = "a"', ""), "data.amount is required"),
        (LEAST + "[total]\nlevel = 99.5", "total.level"),
        (LEAST + "[total]\nlevel = nan", "total.level"),
        (LEAST + '[total]\nreplicates = "many"', "total.replicates"),
        (LEAST + "[total]\nreplicates = 1000000000", "total.replicates.*1000000"),
        (LEAST + '[total]\nmethod = "fixed"', "needs total.amount"),
        (LEAST + '[total]\nbasis = "policies"', "observed exposure"),
        (LEAST + '[pricing]\nmethods = ["tspr"]', "pricing.methods.*Did you mean"),
        (LEAST + "[pricing]\nparameters = { tsper = 2 }", "between 0 and 1"),
        (LEAST + "[pricing]\nparameters = { qpp = 0.1 }", "not in pricing.methods"),
        (LEAST + "bands = { f = [3, 2] }", "must increase"),
        (LEAST + "bands = { g = [3] }", "not in factors"),
        (LEAST + 'basis = "poly"', "model.basis"),
        (LEAST + "[compare]\nfolds = 1", "compare.folds"),
        (LEAST.replace('"m"', '"m@2"'), "name"),
        (LEAST.replace("p.csv", r"data\new.csv"), "data.policies.*Windows path"),
        (LEAST.replace('"m"', "“m”"), "curly quotes"),
    ],
    ids=lambda value: value[-30:],
)
def test_mistakes(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


def test_a_code_page_is_allowed_only_in_comments(tmp_path):
    assert load(tmp_path, LEAST + "min_claims = 3  # für später", "cp1252").model.min_claims == 3
    with pytest.raises(InputError, match="line 1: not UTF-8"):
        load(tmp_path, LEAST.replace('"m"', '"#Zürich"'), "cp1252")


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:hunter2@host/db",
        "redis://:hunter2@host:6379/0",
        "postgresql://me:a@hunter2/x@host/db",
        "postgresql://me:my hunter2@host/db",
        "postgresql://host/db?user=me&password=hunter2",
    ],
)
def test_a_password_is_never_stored(tmp_path, url):
    spec = load(tmp_path, LEAST.replace('"p.csv"', f'{{ url = "{url}", sql = "SELECT 1" }}'))
    assert "hunter2" not in str(spec.stored())
    assert "host" in without_password(url)


def test_endless_brackets_are_an_input_error():
    with pytest.raises(InputError, match="nested too deeply"):
        parse_toml("a = " + "[" * 5000, "the spec")
