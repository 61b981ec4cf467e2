// Command boltserver runs the scripted Bolt server as a process, for tests that
// cannot import it. It prints its address, and takes NEO4J_AUTH as Neo4j's image does.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/bolttest"
)

func main() {
	server := &bolttest.Server{Password: strings.TrimPrefix(os.Getenv("NEO4J_AUTH"), "neo4j/")}
	flag.BoolVar(&server.KeepsWrites, "keeps-writes", false, "accept ROLLBACK and undo nothing")
	listen := flag.String("listen", "127.0.0.1:0", "the address to listen on")
	flag.Parse()
	addr, err := server.Listen(*listen)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(addr)
	select {}
}
