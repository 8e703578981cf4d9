"""Jobs for the clients that speak Bolt 4: older_clients.py ADDRESS py2neo, or ADDRESS MINOR-VERSION."""

import sys

AUTH = ("neo4j", "secret")


def with_py2neo(address):
    from py2neo import Graph, Node, Relationship

    graph = Graph(address, auth=AUTH)
    ada, mary = Node("Person", name="Ada"), Node("Person", name="Mary")
    graph.create(Relationship(ada, "KNOWS", mary, since=1834))
    ada["born"] = 1815
    graph.push(ada)
    graph.merge(Node("Person", name="Mary", born=1780), "Person", "name")
    assert [node["born"] for node in graph.nodes.match("Person").order_by("_.name")] == [1815, 1780]
    assert graph.match_one((ada, None), "KNOWS")["since"] == 1834
    graph.delete(ada)
    assert graph.evaluate("MATCH (n) RETURN count(n)") == 1


def with_driver(address, minor):
    import neo4j
    import pytz
    from neo4j.io import Bolt
    from neo4j.time import DateTime

    Bolt.get_handshake = classmethod(lambda _: bytes([0, 0, minor, 4]).ljust(16, b"\0"))
    paris = pytz.timezone("Europe/Paris").localize(DateTime(2020, 7, 1, 12, 0, 0, 5))
    fixed = DateTime(1969, 12, 31, 23, 59, tzinfo=pytz.FixedOffset(90))
    with neo4j.GraphDatabase.driver(address, auth=AUTH) as driver, driver.session() as session:
        create = "CREATE p = (a:A {t: $t})-[r:T {t: $u}]->()<-[:U]-(a) RETURN a, r, p, id(a)"
        result = session.run(create, t=paris, u=fixed)
        node, relationship, path, number = result.single()
        assert result.consume().server.protocol_version == (4, minor)
        assert (node.id, node.labels, node["t"], relationship["t"]) == (number, {"A"}, paris, fixed)
        assert [(step.type, step.start_node.id) for step in path] == [("T", number), ("U", number)]
        read = "MATCH (a)-[r:T]->() RETURN a.t, toString(a.t), toString(r.t)"
        assert session.read_transaction(lambda it: it.run(read).single().values()) == [
            paris,
            "2020-07-01T12:00:00.000000005+02:00[Europe/Paris]",
            "1969-12-31T23:59:00+01:30",
        ]
        assert sum(row[0] for row in session.run("UNWIND range(1, 5000) AS n RETURN n")) == 12502500


if sys.argv[2] == "py2neo":
    with_py2neo(sys.argv[1])
else:
    with_driver(sys.argv[1], int(sys.argv[2]))
