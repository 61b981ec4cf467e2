(test name: (string) @function)
(group name: (string) @label)
(query name: (name) @type)
(scope name: (name) @type)
(call name: (name) @type)
(binding (name) @variable)
(given row: (name) @variable)
(table) @type
(go_setup) @variable
(key) @property
(parameter) @variable.parameter

["import" "query" "from" "setup" "given" "teardown" "group" "test" "expect" "assert"] @keyword
[(kind) "absolute"] @keyword
(directive_name) @attribute
[(constant) (wildcard)] @constant.builtin
(argument) @string
(directive (string) @string)
(import (string) @string)
(query (string) @string)
(entry (string) @string)
(list (string) @string)
(expectation (string) @string)
(expressions (string) @string)
(number) @number
(comment) @comment
["{" "}" "[" "]" "(" ")"] @punctuation.bracket
