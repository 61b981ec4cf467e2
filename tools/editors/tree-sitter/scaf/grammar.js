// The .scaf format, for highlighting. It takes more than the real parser does:
// which directives exist, and where they may stand, is for the server to say.

const list = (item) => optional(seq(item, repeat(seq(',', item)), optional(',')));

module.exports = grammar({
  name: 'scaf',
  extras: ($) => [/[\s\uFEFF]/, $.comment],
  word: ($) => $.name,

  rules: {
    file: ($) => repeat(choice($.directive, $.import, $.query, $.setup, $.given, $.teardown, $.scope)),
    comment: () => token(prec(1, /\/\/[^\n]*/)),

    directive: ($) => choice(
      seq(
        alias(choice('@database', '@migrations', '@fixtures', '@verify', '@accept', '@across', '@isolation', '@role'), $.directive_name),
        choice($.argument, $.string),
        repeat($._further_argument),
      ),
      seq(alias('@prepare', $.directive_name), repeat($._further_argument)),
      seq($.directive_name, optional(choice($.string, $.number)), optional('absolute')),
    ),
    directive_name: () => /@[A-Za-z0-9_-]+/,
    argument: () => /[^\s"'@{}]+/,
    // A list of arguments ends with its line.
    _further_argument: ($) => alias(token.immediate(prec(1, /[ \t]+("([^"\\]|\\.)*"|\/?[^\s"@{}\/][^\s"@{}]*)/)), $.argument),

    import: ($) => seq('import', optional($.name), $.string),
    query: ($) => seq('query', field('name', choice($.name, '*')), choice($.raw, seq('from', $.string))),
    // A query may be called "given".
    scope: ($) => seq(field('name', choice($.name, alias('given', $.name))), $.body),
    group: ($) => seq('group', field('name', $.string), $.body),
    body: ($) => seq('{', repeat(choice($.directive, $.setup, $.given, $.teardown, $.group, $.test)), '}'),
    test: ($) => seq('test', field('name', $.string), '{', repeat(choice($.setup, $.given, $.entry, $.expectation, $.assert)), '}'),

    setup: ($) => seq('setup', choice($._setup_item, seq('{', repeat(choice($._setup_item, ';')), '}'))),
    _setup_item: ($) => choice($.raw, $.call, $.go_setup, $.name, $.binding),
    binding: ($) => seq($.name, '=', choice($.raw, $.call)),
    given: ($) => seq('given', optional(seq(field('row', $.name), '=')), $.table, choice($.map, $.list)),
    table: ($) => seq(choice($.name, $.string), optional(seq('.', choice($.name, $.string)))),
    teardown: ($) => seq('teardown', $.raw),
    call: ($) => seq(optional(seq($.name, '.')), field('name', $.name), '(', list($.entry), ')'),

    entry: ($) => seq(choice($.parameter, $.key), ':', $._value),
    // A column may be called "setup".
    key: ($) => choice($.string, seq(choice($.name, alias(choice('setup', 'given', 'assert', 'expect'), $.name)), repeat(seq('.', $.name)))),
    expectation: ($) => seq('expect', $.kind, $._value),
    kind: () => choice('rows', seq('unordered', 'rows'), 'error', 'code', 'notice', 'affected', 'index'),
    assert: ($) => seq('assert', optional(choice($.raw, $.call)), $.expressions),
    expressions: ($) => seq('{', repeat(choice(
      $.name, $.parameter, $.string, $.number, $.constant, $.expressions,
      alias(/`[^`]*`/, $.string), /[-+*\/%^<>=!&|?:;,.#()\[\]]/,
    )), '}'),

    _value: ($) => choice($.string, $.number, $.constant, $.wildcard, $.reference, $.list, $.map),
    reference: ($) => seq($.name, repeat(seq('.', $.name))),
    list: ($) => seq('[', list($._value), ']'),
    map: ($) => seq('{', list($.entry), '}'),
    constant: () => choice('null', 'true', 'false'),
    wildcard: () => /<[a-z]+>/,

    raw: ($) => seq('`', optional($.sql), '`'),
    sql: () => token.immediate(prec(2, /[^`]+/)),
    name: () => /[\p{L}_][\p{L}0-9_]*/,
    parameter: () => /\$[\p{L}0-9_]+/,
    go_setup: () => /go:[A-Za-z0-9_-]+/,
    number: () => /[-+]?\.?[0-9]([eE][-+]|[A-Za-z0-9µ_.])*/,
    string: () => choice(/"([^"\\]|\\(.|\n))*"/, /'([^'\\]|\\(.|\n))*'/),
  },
});
