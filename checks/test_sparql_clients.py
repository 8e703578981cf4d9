"""SPARQLWrapper, rdflib and curl query and update a server."""

import subprocess

import pytest
import SPARQLWrapper
from rdflib import RDF, XSD, Dataset, Graph, Literal, Namespace
from rdflib.compare import isomorphic
from rdflib.plugins.stores.sparqlstore import SPARQLUpdateStore

EX = Namespace("http://example.com/")
DATA = """
    <http://example.com/a> a <http://example.com/C> ;
        <http://example.com/name> "Piñera \\"S\\"\\n"@es ;
        <http://example.com/knows> [ <http://example.com/age> 7 ] .
"""


@pytest.mark.parametrize("form", [SPARQLWrapper.URLENCODED, SPARQLWrapper.POSTDIRECTLY])
@pytest.mark.parametrize("method", [SPARQLWrapper.GET, SPARQLWrapper.POST])
def test_sparqlwrapper(server, method, form):
    def ask(text, result_format=SPARQLWrapper.JSON, method=method):
        client = SPARQLWrapper.SPARQLWrapper(f"{server.http}/sparql")
        client.setMethod(method)
        client.setRequestMethod(form)
        client.setReturnFormat(result_format)
        client.setQuery(text)
        return client.query()

    ask(f"INSERT DATA {{ {DATA} }}", method=SPARQLWrapper.POST)
    select = "SELECT ?name { ?x <http://example.com/name> ?name }"
    name = {"type": "literal", "value": 'Piñera "S"\n', "xml:lang": "es"}
    assert ask(select).convert()["results"]["bindings"] == [{"name": name}]
    literal = ask(select, SPARQLWrapper.XML).convert().getElementsByTagName("literal")
    assert literal[0].firstChild.data == name["value"]
    assert ask(select, SPARQLWrapper.CSV).convert().startswith(b"name\r\n")

    construct, expected = "CONSTRUCT WHERE { ?s ?p ?o }", Graph().parse(data=DATA)
    for syntax in [SPARQLWrapper.XML, SPARQLWrapper.RDFXML, SPARQLWrapper.JSONLD]:
        graph = Graph()
        graph += ask(construct, syntax).convert().triples((None, None, None))
        assert isomorphic(graph, expected), syntax
    turtle = ask(construct, SPARQLWrapper.TURTLE).convert()
    assert isomorphic(Graph().parse(data=turtle), expected)

    ask("DELETE WHERE { ?s ?p ?o }", method=SPARQLWrapper.POST)
    assert ask("ASK { ?s ?p ?o }").convert()["boolean"] is False
    with pytest.raises(SPARQLWrapper.SPARQLExceptions.QueryBadFormed):
        ask("SELECT {")


@pytest.mark.parametrize("method", ["GET", "POST", "POST_FORM"])
def test_rdflib_update_store(server, method):
    store = SPARQLUpdateStore(f"{server.http}/query", f"{server.http}/update", method=method)
    dataset = Dataset(store)
    graph = dataset.graph(EX.g)
    values = {
        Literal("é\n"),
        Literal("x", lang="en"),
        Literal("2020-02-29", datatype=XSD.date),
    }
    for value in values:
        graph.add((EX.a, EX.p, value))
    graph.add((EX.a, RDF.type, EX.C))
    assert len(graph) == 4
    assert set(graph.objects(EX.a, EX.p)) == values
    assert EX.g in {graph.identifier for graph in dataset.graphs()}

    graph.update("DELETE { ?s a ?c } INSERT { ?c a ?s } WHERE { ?s a ?c }")
    graph.remove((EX.a, EX.p, None))
    assert list(graph) == [(EX.C, RDF.type, EX.a)]
    rows = graph.query("SELECT ?s { ?s a ?c }", initBindings={"c": EX.a})
    assert [row.s for row in rows] == [EX.C]
    dataset.remove_graph(graph)
    assert len(graph) == 0


def test_curl(server, tmp_path):
    def curl(path, *flags):
        command = ["curl", "-sS", "--fail-with-body", *flags, server.http + path]
        return subprocess.check_output(command, text=True)

    file = tmp_path / "data.ttl"
    file.write_text(DATA + "".join(f"<a:s{n}> <a:p> {n} .\n" for n in range(100_000)))
    curl("/store?graph=a:put", "-T", file, "-H", "Content-Type: text/turtle")
    curl("/store?graph=a:form", "-F", f"file=@{file}")
    curl("/store?default", "--data-binary", "<a:s> <a:p> 1 .")
    curl("/sparql", "--data-urlencode", "update=INSERT DATA { <a:s> <a:p> 2 }")
    count = """query=SELECT ?g (COUNT(*) AS ?n) {
        { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } } GROUP BY ?g ORDER BY ?g"""
    rows = curl("/sparql", "-G", "--data-urlencode", count, "-H", "Accept: text/csv")
    assert rows.split() == ["g,n", ",2", "a:form,100004", "a:put,100004"]
    lines = curl("/store?graph=a:put", "--compressed", "-H", "Accept: application/n-triples")
    assert lines.count("\n") == 100_004
    curl("/store?graph=a:put", "-X", "DELETE")
    with pytest.raises(subprocess.CalledProcessError):
        curl("/store?graph=a:put")
