//! Every query that Vrgoč et al. print in "MillenniumDB: A Persistent, Open-Source, Graph Database".
//!
//! Each runs as printed on the paper's figure, and also on a graph of ours where that finds nothing.
//! The figures count edges from one and Triskel from zero, so their e1 is `_e0`.

use crate::check::Graph::{self, QuadModel};
use crate::check::check;

/// Figure 1.
const PROPERTY_GRAPH: Graph = QuadModel(
    r#"
n1 :human gender:"female" children:"3" `first name`:"Michelle" `last name`:"Bachelet"
n2 :human gender:"male" children:"2" `first name`:"Alberto" `last name`:"Bachelet"
n2 death:"12 March 1974"
n1->n2 :father
n2->n1 :child order:"2"
"#,
);

/// The domain graph of Michelle Bachelet's two terms of office.
const DOMAIN_GRAPH: Graph = QuadModel(
    r#"
`Michelle Bachelet`->`President of Chile` :`position held`
@->date("2014-03-11") :`start date`
@->date("2018-03-11") :`end date`
@->`Sebastián Piñera` :replaces
@->`Sebastián Piñera` :`replaced by`
`Michelle Bachelet`->`President of Chile` :`position held`
@->date("2006-03-11") :`start date`
@->date("2010-03-11") :`end date`
@->`Ricardo Lagos` :replaces
@->`Sebastián Piñera` :`replaced by`
"#,
);

const FAMILY: Graph = QuadModel(
    r#"
Alberto `first name`:"Alberto" lastname:"Bachelet"
Michelle lastname:"Bachelet"
Alberto->Michelle :child order:"2"
Michelle->Alberto :father
Betingo->Alberto :father
Sofía->Michelle :mother
Alberto->Alicia :sister
Michelle->Ana :sister
Nieto->Betingo :father
Nieto->Minister :`position held`
Michelle->Minister :`position held`
Alberto->General :`position held`
father->parent :`subproperty of`
"#,
);

const SUCCESSION: Graph = QuadModel(
    r#"
Frei->`President of Chile` :`position held`
@->date("1994-03-11") :`start date`
`Michelle Bachelet`->`President of Chile` :`position held`
@->date("2006-03-11") :`start date`
@->Lagos :replaces
Lagos->`President of Chile` :`position held`
@->date("2000-03-11") :`start date`
@->Frei :replaces
`Michelle Bachelet`->Piñera :`replaced by`
Piñera->Boric :`replaced by`
"#,
);

#[test]
fn querying_objects() {
    check(PROPERTY_GRAPH, "SELECT ?x\nMATCH (?x)", "n1 \n n2 \n _e0 \n _e1");
    let with_two_children = "SELECT ?x, ?x.gender\nMATCH (?x :human { children : \"2\" })";
    check(PROPERTY_GRAPH, with_two_children, r#"n2 | "male""#);
    check(QuadModel(r#"n2 :human children:"2""#), with_two_children, "n2 | null");
    let range = "SELECT ?x, ?x.gender\nMATCH (?x :human)\nWHERE ?x.children >= \"2\"";
    check(PROPERTY_GRAPH, range, "n2 | \"male\" \n n1 | \"female\"");
    check(PROPERTY_GRAPH, &range.replace(">=", "=="), r#"n2 | "male""#);
}

#[test]
fn querying_edges() {
    check(
        PROPERTY_GRAPH,
        "SELECT *\nMATCH (?x)-[?e TYPE(?t)]->(?y)",
        "n1 | _e0 | father | n2
         n2 | _e1 | child | n1",
    );
    let printed = r#"SELECT ?e, ?e.order
        MATCH (?x)-[?e child]->(?y)
        WHERE (?x.lastname == ?y.lastname) AND (?e.order > "1")"#;
    check(FAMILY, printed, r#"_e0 | "2""#);
    // The figure's key is `last name`, and its second child has the order "2".
    check(PROPERTY_GRAPH, printed, "");
    let mended = printed.replace("lastname", "`last name`");
    check(PROPERTY_GRAPH, &mended, r#"_e1 | "2""#);
    check(PROPERTY_GRAPH, &mended.replace(r#"> "1""#, r#"== "1""#), "");
    check(PROPERTY_GRAPH, &mended.replace(r#"> "1""#, r#"== "2""#), r#"_e1 | "2""#);
    check(PROPERTY_GRAPH, r#"SELECT ?e MATCH (?x)-[?e child {order : "2"}]->(?y)"#, "_e1");
}

#[test]
fn querying_known_objects() {
    check(
        DOMAIN_GRAPH,
        "SELECT ?x\nMATCH (Michelle Bachelet)-[position held]->(?x)",
        "President of Chile
         President of Chile",
    );
}

#[test]
fn path_queries() {
    let descendants = "SELECT ?y\nMATCH (?x { first name : \"Alberto\" })=[child+]=>(?y)";
    check(PROPERTY_GRAPH, descendants, "n1");
    let wider = descendants.replace("child+", "(child|^father|^mother)+");
    check(PROPERTY_GRAPH, &wider, "n1");
    check(FAMILY, &wider, "Michelle \n Betingo \n Sofía \n Nieto");
    check(FAMILY, "SELECT ?y MATCH (Sofía)=[(father|mother)*/sister]=>(?y)", "Ana \n Alicia");
    check(
        PROPERTY_GRAPH,
        "SELECT ?y, ?p\nMATCH (?x { first name : Alberto })=[?p child+]=>(?y)",
        "n1 | (n2)-[:child]->(n1)",
    );
    let successors = "SELECT ?v MATCH (Michelle Bachelet)=[(replaced by)+]=>(?v)";
    check(DOMAIN_GRAPH, successors, "");
    check(SUCCESSION, successors, "Piñera \n Boric");
}

#[test]
fn basic_and_navigational_patterns() {
    let same_father = "SELECT ?x, ?y
        MATCH (?x)-[father]->(?z),
              (?y)-[father]->(?z)";
    check(PROPERTY_GRAPH, same_father, "n1 | n1");
    let same_position = "SELECT ?x, ?y
        MATCH (?x)=[father+]=>(?z),
              (?y)=[father+]=>(?z),
              (?x)-[position held]->(?w)
              (?y)-[position held]->(?w)
        WHERE ?x != ?y";
    check(PROPERTY_GRAPH, same_position, "");
    check(FAMILY, same_position, "Michelle | Nieto \n Nieto | Michelle");
}

#[test]
fn joins_on_edges_and_types() {
    check(
        DOMAIN_GRAPH,
        "SELECT ?x, ?d
         MATCH (Michelle Bachelet)-[?e position held]->
                                      (President of Chile),
               (?e)-[replaces]->(?x),
               (?e)-[start date]->(?d)",
        r#"Ricardo Lagos | "2006-03-11"^^xsd::date
           Sebastián Piñera | "2014-03-11"^^xsd::date"#,
    );
    let parents = "SELECT ?x, ?y
        MATCH (?x)-[?e TYPE(?t)]->(?y),
              (?t)=[subproperty of*]=>(parent)";
    check(PROPERTY_GRAPH, parents, "");
    check(FAMILY, parents, "Michelle | Alberto \n Betingo | Alberto \n Nieto | Betingo");
    check(QuadModel("a->b :parent"), parents, "a | b");
}

#[test]
fn optional_matches() {
    let query = "SELECT ?x, ?y, ?z
        MATCH (?x)-[?e1 position held]->(President of Chile),
              OPTIONAL {
                (?e1)-[replaces]->(?y)
                OPTIONAL {
                  (?y)-[?e2 position held]->(President of Chile),
                  (?e2)-[replaces]->(?z)
                }
              }";
    check(
        DOMAIN_GRAPH,
        query,
        "Michelle Bachelet | Ricardo Lagos | null
         Michelle Bachelet | Sebastián Piñera | null",
    );
    check(
        SUCCESSION,
        query,
        "Michelle Bachelet | Lagos | Frei
         Lagos | Frei | null
         Frei | null | null",
    );
}

#[test]
fn limits_and_ordering() {
    let query = "SELECT ?x
        MATCH (?x)-[?e position held]->(President of Chile),
              (?e)-[start date]->(?d)
        LIMIT 10
        ORDER BY DESC (?d)";
    check(DOMAIN_GRAPH, query, "Michelle Bachelet \n Michelle Bachelet");
    check(SUCCESSION, query, "Michelle Bachelet \n Lagos \n Frei");
    check(SUCCESSION, &query.replace("10", "2"), "Michelle Bachelet \n Lagos");
}

#[test]
fn the_queries_of_the_architecture_section() {
    check(PROPERTY_GRAPH, "SELECT ?x, ?y\nMATCH (?x :human)-[father]->(?y :human)", "n1 | n2");
    check(
        QuadModel("`Kevin Bacon`->F :actedIn \n A->F :actedIn \n A->G :actedIn \n B->G :actedIn"),
        "SELECT *\nMATCH (Kevin Bacon)=[?p (actedIn/^actedIn)*]=>(?actor)",
        "(Kevin Bacon) | Kevin Bacon
         (Kevin Bacon)-[:actedIn]->(F)<-[:actedIn]-(A) | A
         (Kevin Bacon)-[:actedIn]->(F)<-[:actedIn]-(A)-[:actedIn]->(G)<-[:actedIn]-(B) | B",
    );
}

#[test]
fn the_query_of_appendix_a() {
    let people = r#"
a :Person age:40 country:"Chile"
b :Person age:35 country:"Chile"
c :Person age:20 country:"Chile"
d :Person age:50 country:"Peru"
a->PUC :studiedAt
a->b :knows since:"1/1/2020"
b->c :knows since:"1/1/2020"
b->a :knows since:"1/1/2020"
c->a :knows since:"1/1/2020"
a->d :knows since:"1/1/2020"
a->c :knows since:"2/2/2022"
"#;
    check(
        QuadModel(people),
        r#"SELECT ?x.age, ?y.age, ?z
           MATCH (?x :Person)-[?e knows]->(?y :Person {country:"Chile"})
                 OPTIONAL {(?x)-[studiedAt]->(?z)}
           WHERE ?x.age >= 35 AND ?e.since == "1/1/2020"
           ORDER BY ?x.age ASC, ?y.age DESC
           LIMIT 1000"#,
        "35 | 40 | null
         35 | 20 | null
         40 | 35 | PUC",
    );
}

/// The paper's table has 2018-03-11 by a slip.
#[test]
fn the_basic_graph_pattern_of_appendix_b() {
    check(
        DOMAIN_GRAPH,
        "SELECT ?v2, ?v4, ?v6
         MATCH (?v2)-[?v1 position held]->(President of Chile),
               (?v1)-[?v3 start date]->(?v4), (?v1)-[?v5 replaces]->(?v6)",
        r#"Michelle Bachelet | "2006-03-11"^^xsd::date | Ricardo Lagos
           Michelle Bachelet | "2014-03-11"^^xsd::date | Sebastián Piñera"#,
    );
}
