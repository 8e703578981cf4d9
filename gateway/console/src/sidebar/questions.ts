// Starter queries, made from the names that the database has. Each is asked in every language that can.

import { current, rights } from "../account/session";
import { brief } from "../names";
import type { EdgeType, Label, Language, Schema } from "../protocol";
import type { View } from "../results/results";

export interface Question extends Partial<Record<Language, string>> {
  title: string;
  /** Where its answer is best seen. A write has none, and is not run until the user says so. */
  view?: View;
}

const FIRST_DATA: Question = {
  title: "Add a small graph, with an edge on an edge",
  dgql: `INSERT (Ada :Person {name: "Ada Lovelace"})-[?e knows]->(Charles :Person {name: "Charles Babbage"}),
       (?e)-[introducedBy]->(Mary :Person {name: "Mary Somerville"})`,
  sparql: `INSERT DATA {
  :Ada a :Person ; :name "Ada Lovelace" ; :knows :Charles {| :introducedBy :Mary |} .
  :Charles a :Person ; :name "Charles Babbage" .
  :Mary a :Person ; :name "Mary Somerville" .
}`,
};

const FIRST_NODES: Question = {
  title: "Add two people who know each other",
  cypher: `CREATE p = (:Person {name: 'Ada Lovelace'})-[:knows {since: 1833}]->(:Person {name: 'Charles Babbage'})\nRETURN p`,
};

const WITHOUT_DATA: Question = {
  title: "Compute without any data",
  view: "table",
  sparql: "SELECT ?n (?n * ?n AS ?square)\nWHERE { VALUES ?n { 1 2 3 4 5 } }",
  cypher: "UNWIND range(1, 5) AS n\nRETURN n, n * n AS square",
};

const NAMED_GRAPHS: Question = {
  title: "The named graphs",
  view: "table",
  sparql: "SELECT ?graph\nWHERE { GRAPH ?graph {} }\nLIMIT 100",
};

const USERS: Question = { title: "The users and their roles", view: "table", cypher: "SHOW USERS" };
const NEW_USER: Question = {
  title: "Add a user",
  cypher: "CREATE USER $name SET PASSWORD $password",
};

type Where = (pattern: string) => string;

function anything(where: Where): Question {
  return {
    title: "Whatever comes first",
    view: "graph",
    dgql: "MATCH (?x)-[?e :?type]->(?y)\nRETURN ?x, ?type, ?y, ?e LIMIT 25",
    sparql: `SELECT ?s ?p ?o\n${where("?s ?p ?o")}\nLIMIT 25`,
    cypher: "MATCH (n)\nRETURN n LIMIT 25",
  };
}

function ofLabel(label: Label, schema: Schema, where: Where): Question {
  const isName = (key: { name: string }) => Number(/name|title|label|code|desc/i.test(key.name));
  const keys = (label.sample?.keys ?? []).toSorted((a, b) => isName(b) - isName(a)).slice(0, 4);
  const variables = keys.map((key, place) =>
    /^[a-z]\w+$/i.test(key.name) ? `?${key.name}` : `?v${place + 1}`,
  );
  const optionals = keys.map(
    (key, place) => `\n  OPTIONAL { ?x ${key.sparql} ${variables[place]} }`,
  );
  // DGQL sees a class of RDF as the target of an edge, and a node that has one has no stored keys.
  const rdfType = schema.types.entries.find((type) => type.sparql === "rdf:type");
  const pattern =
    rdfType && keys.length === 0
      ? `(?x)-[${rdfType.dgql}]->(${label.dgql})`
      : `(?x :${label.dgql})`;
  return {
    title: `Nodes labelled ${brief(label.name)}`,
    view: "table",
    dgql: `MATCH ${pattern}\nRETURN ${["?x", ...keys.map((key) => `?x.${key.dgql}`)].join(", ")} LIMIT 100`,
    sparql: `SELECT ${["?x", ...variables].join(" ")}\n${where(`?x a ${label.sparql}${optionals.join("")}`)}\nLIMIT 100`,
    cypher: `MATCH (n:${label.cypher})\nRETURN ${keys.map((key) => `n.${key.cypher}`).join(", ") || "n"} LIMIT 100`,
  };
}

function ofType({ name, dgql, sparql, cypher }: EdgeType, where: Where): Question {
  return {
    title: `Edges of ${brief(name)}`,
    view: "graph",
    dgql: `MATCH (?x)-[?e ${dgql}]->(?y)\nRETURN ?x, ?e, ?y LIMIT 25`,
    sparql: `SELECT ?x ?y\n${where(`?x ${sparql} ?y`)}\nLIMIT 25`,
    cypher: `MATCH (x)-[e:${cypher}]->(y)\nRETURN x, e, y LIMIT 25`,
  };
}

function ranking({ name, dgql, sparql, cypher }: EdgeType, where: Where): Question {
  return {
    title: `The commonest targets of ${brief(name)}`,
    view: "table",
    dgql: `MATCH (?x)-[${dgql}]->(?y)\nGROUP BY ?y ORDER BY COUNT(*) DESC\nRETURN ?y, COUNT(*) AS ?count LIMIT 10`,
    sparql: `SELECT ?y (COUNT(*) AS ?count)\n${where(`?x ${sparql} ?y`)}\nGROUP BY ?y ORDER BY DESC(?count) LIMIT 10`,
    cypher: `MATCH ()-[:${cypher}]->(y)\nRETURN elementId(y) AS target, count(*) AS count\nORDER BY count DESC LIMIT 10`,
  };
}

function paths(
  { name, dgql, sparql, cypher, sampleSource: start }: EdgeType,
  where: Where,
): Question | null {
  return (
    start && {
      title: `Paths of ${brief(name)} from one node`,
      view: "graph",
      dgql: `MATCH (${start.dgql})=[ANY SHORTEST ?path ${dgql}+]=>(?y)\nRETURN ?y, ?path LIMIT 25`,
      sparql: `SELECT ?y\n${where(`${start.sparql} ${sparql}+ ?y`)}\nLIMIT 25`,
      cypher: `MATCH path = ({\`~id\`: ${JSON.stringify(start.name)}})-[:${cypher}*1..3]->(y)\nRETURN path LIMIT 25`,
    }
  );
}

function onEdges({ name, dgql, sparql, cypher }: EdgeType, where: Where): Question {
  return {
    title: `Edges on edges: ${brief(name)}`,
    view: "graph",
    dgql: `MATCH (?x)-[?e :?type]->(?y), (?e)-[?on ${dgql}]->(?z)\nRETURN ?x, ?type, ?y, ?z, ?on LIMIT 10`,
    sparql: `SELECT ?x ?type ?y ?z\n${where(`?x ?type ?y {| ${sparql} ?z |}`)}\nLIMIT 10`,
    cypher: `MATCH (x)-[e]->(y) WHERE e.${cypher} IS NOT NULL\nRETURN x, e, y, e.${cypher} LIMIT 10`,
  };
}

export function questionsFor(schema: Schema): Question[] {
  const hasUsers = rights().administer && current()?.canLogIn;
  return [
    ...aboutData(schema),
    ...(hasUsers ? [USERS, ...(rights().write ? [NEW_USER] : [])] : []),
  ];
}

function aboutData(schema: Schema): Question[] {
  if (schema.nodes + schema.edges === 0)
    return [...(rights().write ? [FIRST_DATA, FIRST_NODES] : []), WITHOUT_DATA];
  const where: Where = (pattern) => {
    const lines = pattern.replaceAll("\n", "\n  ");
    const inner = schema.hasEdgesInGraphs
      ? `{ ${lines} }\n  UNION\n  { GRAPH ?g { ${lines} } }`
      : pattern;
    return inner.includes("\n") ? `WHERE {\n  ${inner}\n}` : `WHERE { ${inner} }`;
  };
  // Named nodes say more than anonymous ones, such as Wikidata's references.
  const label =
    schema.labels.entries.find((entry) => entry.sample?.isNamed) ?? schema.labels.entries[0];
  const links = schema.types.entries.filter(
    (entry) => entry.betweenNodes > 0 && entry.sparql !== "rdf:type",
  );
  const [type, second] = links.toSorted(
    (a, b) => Number(!a.sampleSource) - Number(!b.sampleSource) || b.betweenNodes - a.betweenNodes,
  );
  const annotations = schema.types.entries.filter((entry) => entry.isOnEdges);
  const annotation = annotations.find((entry) => !entry.hasValues) ?? annotations[0];
  const questions = [
    type && ofType(type, where),
    second && ofType(second, where),
    label && ofLabel(label, schema, where),
    annotation && onEdges(annotation, where),
    type && ranking(type, where),
    type && paths(type, where),
    anything(where),
    schema.graphs > 0 ? NAMED_GRAPHS : null,
  ];
  return questions.flatMap((question) => question ?? []);
}
