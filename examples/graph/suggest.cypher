/* name: Suggest */
MATCH (me:Person {name: $name})-[:FOLLOWS]->(friend)-[:FOLLOWS]->(other)
WHERE other <> me AND NOT EXISTS { (me)-[:FOLLOWS]->(other) }
RETURN other.name AS name, count(friend) AS shared
ORDER BY shared DESC, name
