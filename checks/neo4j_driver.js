// Neo4j's JavaScript driver, against the empty database at the address in the first argument.
const assert = require('node:assert/strict')
const neo4j = require('neo4j-driver')

const { int, types } = neo4j
const ints = (...numbers) => numbers.map(number => int(number))

async function parametersComeBack (driver) {
  const zoned = new types.DateTime(...ints(2020, 7, 1, 12, 0, 0, 0, 7200), 'Europe/Paris')
  for (const given of [
    null, true, int(-17), int('9223372036854775807'), 1.5, NaN, 'é😀', 'x'.repeat(70000),
    new Int8Array([0, -1]), [int(1), ['a']], { a: { b: null } },
    new types.Date(...ints(1951, 9, 29)),
    new types.LocalTime(...ints(12, 30, 0, 1)),
    new types.Time(...ints(12, 30, 0, 1, -3600)),
    new types.LocalDateTime(...ints(1969, 12, 31, 23, 59, 0, 5)),
    new types.DateTime(...ints(2020, 1, 2, 3, 4, 5, 6, 5400)),
    zoned,
    new types.Duration(...ints(14, -3, 7, 8)),
    new types.Point(int(7203), 1, -2.5),
    new types.Point(int(4979), 2.35, 48.85, 35)
  ]) {
    const { records } = await driver.executeQuery('RETURN $given', { given })
    if (given === zoned) assert.equal(records[0].get(0).toString(), given.toString())
    else assert.deepEqual(records[0].get(0), given)
  }
}

async function graphsComeBack (driver) {
  const { summary } = await driver.executeQuery('CREATE (a:A {k: 1})-[:T {w: 2}]->()<-[:U]-(a)')
  assert.equal(summary.counters.updates().relationshipsCreated, 2)
  const match = 'MATCH p = (a:A)-[r:T]->(b)<-[:U]-() RETURN a, r, b, p, id(a) AS id'
  const { a, r, b, p, id } = (await driver.executeQuery(match)).records[0].toObject()
  assert.deepEqual([a.labels, a.properties, a.identity], [['A'], { k: int(1) }, id])
  assert.deepEqual([r.type, r.startNodeElementId, r.endNodeElementId], ['T', a.elementId, b.elementId])
  const walk = p.segments.map(s => [s.relationship.type, s.relationship.startNodeElementId, s.end.elementId])
  assert.deepEqual(walk, [['T', a.elementId, b.elementId], ['U', a.elementId, a.elementId]])
}

async function failuresLeaveNothing (session) {
  const rolledBack = session.beginTransaction()
  await rolledBack.run('CREATE (:Gone)')
  await rolledBack.rollback()
  await assert.rejects(session.run('RETURN ('), { code: 'Neo.ClientError.Statement.SyntaxError' })
  const failed = session.beginTransaction()
  await failed.run('CREATE (:Gone)')
  await assert.rejects(failed.run('RETURN 1 / 0'), { code: 'Neo.ClientError.Statement.ArithmeticError' })
  assert.deepEqual((await session.run('MATCH (n:Gone) RETURN n')).records, [])
}

async function aMillionRowsStream (session) {
  const text = 'UNWIND range(1, 1000) AS a UNWIND range(1, 1000) AS b RETURN a * b, $padding'
  let total = 0
  for await (const record of session.run(text, { padding: 'x'.repeat(100) })) {
    total += record.get(0).toNumber()
  }
  assert.equal(total, 500500 ** 2)
}

async function main (address) {
  const stranger = neo4j.driver(address, neo4j.auth.basic('neo4j', 'wrong'))
  await assert.rejects(stranger.getServerInfo(), { code: 'Neo.ClientError.Security.Unauthorized' })
  await stranger.close()

  const driver = neo4j.driver(address, neo4j.auth.basic('neo4j', 'secret'))
  const session = driver.session()
  await parametersComeBack(driver)
  await graphsComeBack(driver)
  await failuresLeaveNothing(session)
  await aMillionRowsStream(session)
  await session.close()
  await driver.close()
}

main(process.argv[2]).catch(error => {
  console.error(error)
  process.exit(1)
})
