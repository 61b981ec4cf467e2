name: ci

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - name: Fetch the corpus
        # The repository variable names a .tar.gz of the corpus folder's content; see docs/developing.md.
        # Without it, as on a fork, the corpus's tests are skipped.
        if: vars.CORPUS_URL != ''
        env:
          CORPUS_URL: ${{ vars.CORPUS_URL }}
        run: |
          mkdir "$RUNNER_TEMP/corpus"
          curl --fail --silent --show-error --location "$CORPUS_URL" | tar -xz -C "$RUNNER_TEMP/corpus"
      - name: Run every check
        # On Debian 12, since the lists of differences are those of its packages. The tests
        # start containers on the runner's engine, and make network namespaces.
        run: >-
          docker run --rm --privileged --network host --pid host
          -v /var/run/docker.sock:/var/run/docker.sock -v /usr/bin/docker:/usr/local/bin/docker:ro
          -v "$PWD:/src" -v "$RUNNER_TEMP:/job" -w /src
          -e CI -e RACE_ALL=1 -e GOFLAGS=-buildvcs=false -e SQLTEST_CORPUS=${{ vars.CORPUS_URL != '' && '/job/corpus' || 'none' }} -e REPORTS=/job/reports
          golang:1.26-bookworm bash .ci/run
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: reports
          path: |
            ${{ runner.temp }}/reports/junit*.xml
            ${{ runner.temp }}/reports/cover.out

  desktop:
    # What needs no server, on the systems that most users develop on.
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    defaults:
      run:
        shell: bash
    steps:
      - name: Keep the line ends that the tests expect
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - run: go vet -tags integration ./...
      - name: The examples
        run: |
          go generate ./examples/...
          git diff --exit-code
          go test ./examples/... -parallel 8
      - name: From init to a first failure
        run: go test ./tools/e2e/firstrun
      - name: The runtime and the generator
        run: go test -short ./sqltest/... ./gen/...

  versions:
    runs-on: ubuntu-latest
    outputs:
      list: ${{ steps.list.outputs.list }}
    steps:
      - uses: actions/checkout@v4
      - id: list
        run: echo "list=$(.ci/versions list | jq --raw-input . | jq --slurp --compact-output .)" >>"$GITHUB_OUTPUT"

  matrix:
    needs: versions
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        version: ${{ fromJSON(needs.versions.outputs.list) }}
    env:
      FROM: images
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - run: .ci/matrix ${{ matrix.version }}

  neo4j:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    services:
      neo4j:
        image: neo4j:5
        env:
          NEO4J_AUTH: neo4j/only-for-tests
        ports: ["127.0.0.1:7687:7687"]
        options: >-
          --health-cmd "cypher-shell -u neo4j -p only-for-tests 'RETURN 1'"
          --health-interval 5s --health-retries 30
    env:
      SQLTEST_NEO4J_URL: bolt://neo4j:only-for-tests@127.0.0.1:7687
      SQLTEST_NEO4J_ALLOW_RESET: 1
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - run: go tool gotestsum --junitfile junit-neo4j.xml -- -tags integration,neo4j ./sqltest/neo4j ./examples/graph
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: reports-neo4j
          path: junit-neo4j.xml
