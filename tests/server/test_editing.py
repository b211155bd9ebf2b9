"""The features that work on the text and the headers."""

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException

from tests.support.editor import Editor, until

DATA = '%!data "data"\n'
ISBN = "eq(X,Y) :- book(X,Title,I,_,_,_), book(id(Y), isbn(I))"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
async def test_ranges_and_edits_among_emoji_and_odd_line_breaks(encoding, newline, client, shop):
    editor = await Editor.start(client, shop, encoding)
    text = f'\ufeff{DATA}% a\fb\u2028c\neq(X,Y) :- book(X,"😀é",I,_,_,_), book(id(Y), isbn(I)).\n'.replace(
        "\n", newline
    )
    spec = editor.open(text=text.replace("isbn", "isbm"))
    [unknown] = await spec.problems("unknown-column")
    assert spec.under(unknown.range) == "isbm"
    spec.apply((await spec.actions("is|bm"))["Change to isbn"].edit)
    [join] = await spec.problems("null-join")
    assert spec.text == text and spec.under(join.range) == "I" and "book.isbn" in await spec.hover("isbn(|I)")
    spec.apply((await spec.actions('",|I'))["Allow null-join in this rule"].edit)
    await spec.problems()
    assert spec.text == text.replace("eq(", f"%!allow null-join{newline}eq(")


async def test_a_diagnostic_links_to_its_section_and_unused_columns_fade(editor):
    spec = editor.open(text=f"{DATA}{ISBN}.")
    [found] = await spec.problems("null-join")
    assert found.code_description.href.endswith("/diagnostics.md#null-join")
    [faded] = [one for one in editor.client.diagnostics[spec.uri] if one.tags]
    assert (spec.under(faded.range), faded.severity) == ("Title", types.DiagnosticSeverity.Hint)


async def test_diagnostics_refresh_when_a_table_or_an_included_spec_changes(editor):
    (editor.folder / "part.lace").write_text("eq(X,Y) :- publisher(X,N,_), publisher(Y,N,_).")
    spec = editor.open(text=f'{DATA}#include "part.lace".')
    await spec.problems()
    (editor.folder / "data" / "publisher.csv").write_text("id,name,city\np1,,Cork\n")
    [join] = await spec.problems("null-join")
    assert spec.under(join.range) == '"part.lace"' and join.message.startswith("part.lace:1: ")
    (editor.folder / "part.lace").write_text("eq(X,Y) :- publisher(X,N), publisher(Y,N,_).")
    await spec.problems("arity")
    editor.open("part.lace").set("oops")
    await spec.problems("syntax")


async def test_untitled_buffers_and_other_spellings_of_a_uri(editor):
    untitled = editor.open(text=f"{DATA}{ISBN}, not empty(I).", uri="untitled:Untitled-1")
    assert (await untitled.command("run"))["merges"] == 1
    spec = editor.open()
    assert (await spec.command("run", uri=spec.uri.replace("bookshop", "b%6Fokshop")))["merges"] == 11


async def test_an_lp_file_is_ours_only_with_a_lace_rule(editor):
    spec = editor.open("queens.lp", "1 { q(X,1..8) } 1 :- r(X).", language="asp")
    await spec.problems()
    assert await spec.lenses() == [] and await spec.actions("q(") == {}
    spec.set("active(X,Y) :- a(X,N), a(Y).")
    await spec.problems("arity")


async def test_hovers_know_the_data(editor):
    spec = editor.open()
    await spec.problems()
    await until(lambda: spec.hover("b|ook(id(X), isbn"))

    async def table():
        found = await spec.hover("b|ook(id(X), isbn")
        return "12 rows" in found and found

    assert "| `isbn` | 33% | 7 | 9780000000019 ×2" in (await until(table)).replace("&emsp;", " ")
    assert await spec.hover("N1,B|orn") == (
        "`author.born`  \nColumn 3 of author.csv, 9 rows  \n11% empty, 5 distinct values  \n"
        "Common: 1961 ×2, 1948 ×2, 1975 ×2, 1983, 1990"
    )
    assert "refers to `author`, linked by its name" not in await spec.hover("isbn(|I)")
    assert "refers to `author`" in await spec.hover("author_id(A|1)") and "Jaro-Winkler" in await spec.hover("s|im(")


async def test_inlay_hints_and_signature_help(editor):
    spec = editor.open(text=f'{DATA}{ISBN}.\n:- author(X, "a,b", \n')
    whole = types.Range(types.Position(0, 0), types.Position(9, 0))
    hints = await editor.client.text_document_inlay_hint_async(types.InlayHintParams(spec.id, whole))
    assert [(hint.label, hint.position) for hint in hints] == [("id:", spec.at("X,Title")), ("isbn:", spec.at("I,_"))]
    for place, wanted in [('"a,b", |', "born"), ("Title,|I", "isbn"), ("isbn(|I", "isbn"), ("eq(X,|Y", "B")]:
        found = await editor.client.text_document_signature_help_async(
            types.SignatureHelpParams(spec.id, spec.at(place))
        )
        [signature] = found.signatures
        assert signature.label[slice(*signature.parameters[found.active_parameter].label)] == wanted


@pytest.mark.parametrize(
    ("typed", "wanted"),
    [
        ("eq(X,Y) :- au", {"author": "author(${1:X},${2:Name},${3:Born})", "X": None}),
        ("eq(X,Y) :- author(X,Name,_), ", {"author": "author(${1:Y},${2:Name2},${3:Born})", "Name": None}),
        ("eq(X,Y) :- book(id(X), ", {"author_id": "author_id(${1:AuthorId})"}),
        ("#const near = 9. :- book(id(X), title(T)), sim(", {"T": None, "near": None}),
        ("{e", {"{eq}": "{eq(${1:X},${2:Y})} :- $0."}),
        ("%!", {"table": None, "trace_rule": None}),
        ("%!sim close = ", {"tfidf": None}),
        ("%!ref book.", {"publisher_id": None}),
        ("%!ref book.author_id -> ", {"author": None}),
        ("%!table book ", {"key=": None}),
        ("%!column book.k = ", {"soundex": None, "title": None}),
        ('%!truth "', {"truth": None}),
        ('%!table b "data/', {"book.csv": None}),
        ("% a comment about au", {}),
    ],
)
async def test_completion(typed, wanted, editor):
    items = await editor.open(text=DATA + typed).complete(DATA + typed + "|")
    assert {label: items[label].insert_text for label in wanted} == wanted and bool(items) == bool(wanted)


async def test_definitions_references_and_highlights(editor):
    spec, client = editor.open(), editor.client
    header = await client.text_document_definition_async(types.DefinitionParams(spec.id, spec.at("ti|tle(T1)")))
    assert (header.uri, header.range.start.line) == ((editor.folder / "data" / "book.csv").as_uri(), 0)
    binder = await client.text_document_definition_async(types.DefinitionParams(spec.id, spec.at("sim(T|1")))
    assert binder.range.start == spec.at("title(|T1")
    params = types.ReferenceParams(types.ReferenceContext(True), spec.id, spec.at("p|ublisher(X"))
    assert [spec.under(found.range) for found in await client.text_document_references_async(params)] == [
        "publisher"
    ] * 2
    lit = await client.text_document_document_highlight_async(types.DocumentHighlightParams(spec.id, spec.at("eq(B|1")))
    assert [found.range.start.line + 1 for found in lit] == [9, 11, 11]


async def test_helpers_are_completed_described_and_renamed(editor):
    helper = "alike(A,B) :- book(id(A), isbn(I)), book(id(B), isbn(I)), not empty(I).\n"
    typed = f"{DATA}{helper}eq(X,Y) :- ali"
    assert "alike" in await editor.open(text=typed).complete(typed + "|")
    spec = editor.open("other.lace", text=f"{DATA}{helper}eq(X,Y) :- alike(X,Y).")
    assert "isbn" in await spec.hover("al|ike(X,Y)")
    spec.apply(await editor.client.text_document_rename_async(types.RenameParams(spec.id, spec.at("|alike(X"), "twin")))
    assert spec.text.count("twin(") == 2 and "alike" not in spec.text


async def test_rename(editor):
    rule = "eq(X,Y) :- book(id(X), k(A)), book(id(Y), k(B)), close(A,B,S), S >= n."
    text = f"{DATA}%!sim close = jaccard\n%!column book.k = title\n#const n = 9.\n"
    text += f'%!trace_rule {{"%", A}}.\n{rule}\n:- book(id(A)), A = 1.'
    spec = editor.open(text=text)

    def rename(place, name):
        return editor.client.text_document_rename_async(types.RenameParams(spec.id, spec.at(place), name))

    for place, name in [("k(|A", "Left"), ("S >= |n", "near"), ("|close(", "alike"), ("|k(B", "key")]:
        spec.apply(await rename(place, name))
    assert spec.text == (
        f'{DATA}%!sim alike = jaccard\n%!column book.key = title\n#const near = 9.\n%!trace_rule {{"%", Left}}.\n'
        "eq(X,Y) :- book(id(X), key(Left)), book(id(Y), key(B)), alike(Left,B,S), S >= near.\n:- book(id(A)), A = 1."
    )
    assert await rename("|book(id(X", "tome") is None
    for name in ("B", "lower"):
        with pytest.raises(JsonRpcException, match=r"already in use|capital letter"):
            await rename("key(|Left", name)


async def test_rewrites_of_a_rule(editor):
    spec = editor.open(text=f"{DATA}{ISBN}, not empty(I).")
    steps = [
        ("book(|X", "Use column names", "eq(X,Y) :- book(id(X), isbn(I)), book(id(Y), isbn(I))"),
        ("eq(", "Use positional arguments in the whole rule", "eq(X,Y) :- book(X,_,I,_,_,_), book(Y,_,I,_,_,_)"),
        ("eq(", "Make this rule soft (may merge)", "{eq(X,Y)} :- book(X,_,I,_,_,_), book(Y,_,I,_,_,_)"),
        ("eq(", "Make this rule hard (must merge)", "eq(X,Y) :- book(X,_,I,_,_,_), book(Y,_,I,_,_,_)"),
    ]
    for place, title, rule in steps:
        spec.apply((await spec.actions(place))[title].edit)
        assert spec.text == f"{DATA}{rule}, not empty(I)."


async def test_link_a_data_folder(editor):
    spec = editor.open(text=f"{ISBN}.")
    await spec.problems()
    spec.apply((await spec.actions("eq("))['Link a data folder: "data"'].edit)
    await spec.problems("null-join")
    await spec.command("linkData", folder=(editor.folder / "truth").as_uri())
    assert spec.text == f'%!data "truth"\n{ISBN}.'


async def test_outline_folding_tokens_and_formatting(editor):
    spec, client = editor.open(), editor.client
    symbols = await client.text_document_document_symbol_async(types.DocumentSymbolParams(spec.id))
    assert [symbol.name for symbol in symbols][2:] == [
        "soft rule: author",
        "soft rule: book",
        "soft rule: publisher",
        "constraint: book",
    ]
    folds = await client.text_document_folding_range_async(types.FoldingRangeParams(spec.id))
    assert {(0, 2), (17, 19)} <= {(fold.start_line, fold.end_line) for fold in folds}

    spec.set(DATA + "{eq(X,Y)}:-author(X,N,B),author(Y,M,B),sim(N,M,S),S>9.")
    data = (await client.text_document_semantic_tokens_full_async(types.SemanticTokensParams(spec.id))).data
    roles = dict(zip(["eq", "X", "Y", "author", "X", "N", "B"], data[3::5], strict=False))
    assert roles["X"] == roles["Y"] and len({roles[name] for name in ("X", "N", "B", "author", "eq")}) == 5
    spec.apply(
        await client.text_document_formatting_async(
            types.DocumentFormattingParams(spec.id, types.FormattingOptions(4, True))
        )
    )
    assert spec.text == DATA + "{eq(X,Y)} :- author(X,N,B), author(Y,M,B), sim(N,M,S), S > 9.\n"
