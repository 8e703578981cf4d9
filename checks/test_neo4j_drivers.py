"""Neo4j's official Python and JavaScript drivers, against a server."""

import math
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import neo4j
import pytest
import pytz
from neo4j.exceptions import (
    AuthError,
    ClientError,
    CypherSyntaxError,
    DatabaseError,
    TransientError,
)
from neo4j.spatial import CartesianPoint, WGS84Point
from neo4j.time import Date, DateTime, Duration, Time

pytestmark = pytest.mark.filterwarnings("ignore::neo4j.warnings.PreviewWarning")

PARIS, EAST = pytz.timezone("Europe/Paris"), pytz.FixedOffset(90)
STORABLE = [
    *[
        True,
        0,
        -17,
        200,
        -40_000,
        2**31,
        -(2**63),
        2**63 - 1,
        1.5,
        -0.0,
        1e300,
        math.inf,
    ],
    *["", 'é😀\n"', "x" * 70_000, b"\x00\xff", [1, 2], ["a"], []],
    Date(1951, 9, 29),
    Time(12, 30),
    Time(23, 59, 59, 999_999_999, tzinfo=EAST),
    DateTime(1969, 12, 31, 23, 59),
    DateTime(2020, 1, 2, 3, 4, 5, 6, tzinfo=EAST),
    PARIS.localize(DateTime(2020, 7, 1, 12)),
    Duration(months=14, days=-3, seconds=7, nanoseconds=8),
    CartesianPoint((1.0, -2.5)),
    WGS84Point((2.35, 48.85, 35.0)),
]
MILLION = "UNWIND range(1, 1000) AS a UNWIND range(1, 1000) AS b RETURN a * b, $padding"


def connect(server, scheme, auth=("neo4j", "any")):
    return neo4j.GraphDatabase.driver(server.address(scheme), auth=auth)


def value(driver, text, **parameters):
    return driver.execute_query(text, parameters, database_="neo4j").records[0][0]


@pytest.fixture(params=["bolt", "neo4j", "http"])
def driver(server, request):
    with connect(server, request.param) as driver:
        yield driver


@pytest.fixture
def session(driver):
    with driver.session(database="neo4j") as session:
        yield session


def test_parameters_of_every_type_come_back(driver):
    for given in [*STORABLE, None, {"a": [None, {"b": 1.0}]}, list(range(300))]:
        assert repr(value(driver, "RETURN $v", v=given)) == repr(given)
    assert math.isnan(value(driver, "RETURN $v", v=math.nan))
    for n, given in enumerate(STORABLE):
        driver.execute_query("CREATE ({n: $n, v: $v})", n=n, v=given, database_="neo4j")
        assert repr(value(driver, "MATCH (x {n: $n}) RETURN x.v", n=n)) == repr(given)
    assert value(driver, "RETURN $day + duration('P1D')", day=Date(2020, 2, 28)) == Date(
        2020, 2, 29
    )


def test_nodes_relationships_and_paths(session):
    create = "CREATE (a:A:B {k: 1})-[:T {w: 2}]->(b {`~id`: 'bob'})<-[:U]-(a)"
    counters = session.run(create).consume().counters
    assert (counters.nodes_created, counters.relationships_created) == (2, 2)
    match = "MATCH p = (a:A)-[r:T]->(b)<-[:U]-() RETURN a, r, b, p, elementId(a) AS id"
    a, r, b, path, element_id = session.run(match).single()
    assert (a.labels, dict(a), a.element_id) == ({"A", "B"}, {"k": 1}, element_id)
    assert (r.type, dict(r), r.start_node, r.end_node) == ("T", {"w": 2}, a, b)
    assert path.nodes == (a, b, a)
    assert [(r.type, r.start_node) for r in path.relationships] == [("T", a), ("U", a)]


def test_a_transaction_is_private_until_it_commits(driver, session):
    count = "MATCH (n) RETURN count(n)"
    for end, expected in [("rollback", 0), ("commit", 1)]:
        transaction = session.begin_transaction()
        transaction.run("CREATE ()").consume()
        assert transaction.run(count).single()[0] == 1
        assert value(driver, count) == 0
        getattr(transaction, end)()
        assert value(driver, count) == expected


def test_an_error_rolls_back_and_the_session_recovers(session):
    with pytest.raises(CypherSyntaxError):
        session.run("RETURN (").consume()
    with (
        pytest.raises(ClientError) as caught,
        session.begin_transaction() as transaction,
    ):
        transaction.run("CREATE ()").consume()
        transaction.run("UNWIND [1, 0] AS n RETURN 1 / n").consume()
    assert caught.value.code == "Neo.ClientError.Statement.ArithmeticError"
    with pytest.raises(ClientError) as caught:
        session.execute_read(lambda transaction: transaction.run("CREATE ()").consume())
    assert caught.value.code == "Neo.ClientError.Statement.AccessMode"
    assert session.run("MATCH (n) RETURN count(n)").single()[0] == 0


def test_summaries(session):
    assert session.run("EXPLAIN CREATE (:Never)").consume().plan["operatorType"]
    summary = session.run("PROFILE MATCH (n:Never) RETURN n").consume()
    assert summary.profile["operatorType"]
    assert session.run("MATCH (n) RETURN n").data() == []


def test_no_update_is_lost_when_transactions_read_and_then_write(driver):
    def increment(transaction):
        n = transaction.run("MATCH (c:Counter) RETURN c.n").single()[0]
        transaction.run("MATCH (c:Counter) SET c.n = $n", n=n + 1).consume()

    def work(_):
        with driver.session(database="neo4j") as session:
            session.execute_write(increment)

    driver.execute_query("CREATE (:Counter {n: 0})", database_="neo4j")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(40)))
    assert value(driver, "MATCH (c:Counter) RETURN c.n") == 40


def test_a_write_after_a_stale_read_fails_as_transient(driver, session):
    transaction = session.begin_transaction()
    transaction.run("MATCH (n) RETURN n").consume()
    driver.execute_query("CREATE ()", database_="neo4j")
    transaction.run("CREATE ()").consume()
    with pytest.raises(TransientError):
        transaction.commit()


def test_a_managed_transaction_that_conflicts_is_retried(driver, session):
    seen = []

    def double(transaction):
        seen.append(transaction.run("MATCH (c:Counter) RETURN c.n").single()[0])
        if len(seen) == 1:
            driver.execute_query("MATCH (c:Counter) SET c.n = 5", database_="neo4j")
        transaction.run("MATCH (c:Counter) SET c.n = $n", n=2 * seen[-1]).consume()

    driver.execute_query("CREATE (:Counter {n: 1})", database_="neo4j")
    session.execute_write(double)
    assert (seen, value(driver, "MATCH (c:Counter) RETURN c.n")) == ([1, 5], 10)


def test_blind_writes_to_one_node_need_no_retry_by_the_driver(driver):
    def work(_):
        with (
            driver.session(database="neo4j") as session,
            session.begin_transaction() as transaction,
        ):
            transaction.run("MATCH (c:Counter) SET c.n = c.n + 1").consume()

    driver.execute_query("CREATE (:Counter {n: 0})", database_="neo4j")
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(work, range(80)))
    assert value(driver, "MATCH (c:Counter) RETURN c.n") == 80


def test_batches_are_committed_only_outside_a_transaction(driver, session):
    load = "UNWIND [1, 2, 0] AS i CALL (i) { CREATE ({k: 2 / i}) } IN TRANSACTIONS OF 1 ROW"
    with pytest.raises(DatabaseError, match="implicit transaction"):
        session.execute_write(lambda transaction: transaction.run(load).consume())
    with pytest.raises(ClientError, match="Transactions committed: 2"):
        session.run(load).consume()
    assert session.run(load + " ON ERROR CONTINUE").consume().counters.nodes_created == 2
    assert value(driver, "MATCH (n) RETURN count(n)") == 4


def test_a_transaction_is_found_by_its_metadata_and_terminated(server):
    with connect(server, "bolt") as driver, driver.session() as session:
        transaction = session.begin_transaction(metadata={"job": "nightly"})
        transaction.run("CREATE ()").consume()
        find = "SHOW TRANSACTIONS YIELD * WHERE metaData.job = 'nightly'"
        [found] = driver.execute_query(find).records
        assert isinstance(found["idleTime"], Duration)
        driver.execute_query("TERMINATE TRANSACTIONS $ids", ids=[found["transactionId"]])
        with pytest.raises(ClientError, match="terminated"):
            transaction.commit()
        assert value(driver, "MATCH (n) RETURN count(n)") == 0


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_a_million_rows_in_bounded_memory(start, scheme):
    # The time-out includes the driver's reading, which takes a minute on a busy machine.
    server = start("--timeout", "600")
    with connect(server, scheme) as driver, driver.session(database="neo4j") as session:
        total = sum(row[0] for row in session.run(MILLION, padding="x" * 100))
    assert total == 500_500**2
    assert server.peak_memory() < 100_000_000


def test_results_interleave_and_can_be_dropped(server):
    with connect(server, "bolt") as driver, driver.session(fetch_size=2) as session:
        with session.begin_transaction() as transaction:
            first = transaction.run("UNWIND range(1, 5) AS n RETURN n")
            second = transaction.run("UNWIND range(6, 10) AS n RETURN n")
            assert [a[0] + b[0] for a, b in zip(first, second, strict=True)] == [
                7,
                9,
                11,
                13,
                15,
            ]
        session.run(MILLION, padding="").consume()
        assert session.run("RETURN 1").single()[0] == 1


@pytest.mark.parametrize("scheme", ["bolt", "http"])
def test_an_idle_transaction_expires_and_lets_other_writers_on(start, scheme):
    server = start("--idle-timeout", "0.5")
    with connect(server, scheme) as driver, driver.session(database="neo4j") as session:
        transaction = session.begin_transaction()
        transaction.run("CREATE (:Idle)").consume()
        # A change to the schema takes the write lock.
        transaction.run("CREATE INDEX FOR (n:Idle) ON (n.k)").consume()
        began = time.monotonic()
        driver.execute_query("CREATE (:Next)", database_="neo4j")
        assert time.monotonic() - began > 0.2
        with pytest.raises(ClientError):
            transaction.commit()
        assert value(driver, "MATCH (n) RETURN collect(labels(n))") == [["Next"]]


@pytest.mark.parametrize("scheme", ["bolt", "http"])
def test_a_password_is_checked(start, scheme):
    server = start(TRISKEL_USER="ada", TRISKEL_PASSWORD="sécret")
    for auth in [("ada", "sécret"), neo4j.bearer_auth("sécret")]:
        with connect(server, scheme, auth) as driver:
            assert value(driver, "RETURN 1") == 1
    for auth in [("ada", "other"), ("neo4j", "sécret"), ("", "")]:
        with connect(server, scheme, auth) as driver, pytest.raises(AuthError):
            value(driver, "RETURN 1")


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_the_javascript_driver(start, scheme):
    server = start("--timeout", "600", TRISKEL_PASSWORD="secret")
    script = Path(__file__).with_name("neo4j_driver.js")
    subprocess.run(["node", script, server.address(scheme)], check=True, timeout=300)
    assert server.peak_memory() < 100_000_000


@pytest.mark.parametrize("scheme", ["bolt", "neo4j", "http"])
def test_a_name_that_is_not_served_is_not_found(start, scheme):
    with connect(start("--name", "prod"), scheme) as driver:
        driver.execute_query("CREATE ()", database_="prod")
        with pytest.raises(ClientError) as refusal:
            driver.execute_query("MATCH (n) DETACH DELETE n", database_="test")
        assert refusal.value.code == "Neo.ClientError.Database.DatabaseNotFound"
        assert len(driver.execute_query("MATCH (n) RETURN n", database_="prod").records) == 1


def test_explain_gives_the_type_of_the_statement(server):
    with connect(server, "bolt") as driver:
        explained = driver.execute_query("EXPLAIN MATCH (n {k: $k}) DETACH DELETE n")
        assert explained.summary.query_type == "w"


@pytest.mark.parametrize(
    ("setting", "count"),
    [
        ({}, 1),
        ({"notifications_min_severity": "OFF"}, 0),
        ({"notifications_disabled_classifications": ["UNRECOGNIZED"]}, 0),
    ],
)
def test_notifications_follow_the_driver_s_settings(server, setting, count):
    with neo4j.GraphDatabase.driver(server.address("bolt"), **setting) as driver:
        summary = driver.execute_query("MATCH (n:Unknown) RETURN n").summary
        assert len(summary.metadata.get("notifications", [])) == count
