// Neo4j's JavaScript driver manages databases and users, at the address in the first argument.
const assert = require('node:assert/strict')
const neo4j = require('neo4j-driver')

async function main (address) {
  const driver = neo4j.driver(address, neo4j.auth.basic('neo4j', 'secret'))
  const administer = (text, parameters) => driver.executeQuery(text, parameters, { database: 'system' })
  const { summary } = await administer('CREATE DATABASE $name WAIT', { name: 'films' })
  assert.equal(summary.counters.systemUpdates(), 1)
  await administer('CREATE USER ada SET PASSWORD $password CHANGE NOT REQUIRED SET HOME DATABASE films', { password: 'é' })
  await administer('GRANT ROLE reader TO ada')
  await driver.executeQuery('CREATE (:Film)', {}, { database: 'films' })
  const listed = await administer('SHOW DATABASES')
  assert.deepEqual(listed.records.map(record => record.get('name')), ['films', 'neo4j', 'system'])

  const ada = neo4j.driver(address, neo4j.auth.basic('ada', 'é'))
  const films = await ada.executeQuery('MATCH (n) RETURN labels(n)')
  assert.deepEqual([films.records.map(record => record.get(0)), films.summary.database.name], [[['Film']], 'films'])
  await assert.rejects(ada.executeQuery('CREATE ()'), { code: 'Neo.ClientError.Security.Forbidden' })
  await administer('DROP DATABASE films')
  await assert.rejects(ada.executeQuery('RETURN 1'), { code: 'Neo.ClientError.Database.DatabaseNotFound' })
  await administer('DROP USER ada')
  await assert.rejects(ada.executeQuery('RETURN 1', {}, { database: 'neo4j' }), { code: 'Neo.ClientError.Security.Unauthorized' })
  await Promise.all([ada.close(), driver.close()])
}

// A rejection ends Node with a failure.
main(process.argv[2])
