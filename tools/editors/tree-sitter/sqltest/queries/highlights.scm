(case name: (name) @function)
(setup name: (name) @variable)
(given name: (name) @variable)
(rows row: (name) @variable)
(table) @type
(key) @property
(directive [(name) (go_setup)] @variable)
(step (name) @variable)

["setup" "given" "test" "snapshot" "snapshot-eqp" "matrix" "scenario" "interleave" "load"
 "expect" "on" "await" "blocks" "clients" "times" "finally" "allow"] @keyword
[(kind) "readonly" "absolute"] @type
[(directive_name) (backend)] @attribute
(database) @constant
[(string) (path) (output)] @string
(number) @number
(comment) @comment
["{" "}"] @punctuation.bracket
