// The .sqltest format, for highlighting. It takes more than the real parser
// does: which directives exist, and where they may stand, is for the server to say.

// Inside a block, "#" and white space are text.
const text = (pattern) => token.immediate(prec(1, pattern));

const list = (item) => optional(seq(item, repeat(seq(',', item)), optional(',')));

module.exports = grammar({
  name: 'sqltest',
  extras: ($) => [/[\s\uFEFF]/, $.comment],
  word: ($) => $.name,

  rules: {
    file: ($) => repeat(choice($.directive, $.setup, $.given, $.case)),
    comment: () => /#[^\n]*/,

    directive: ($) => choice(
      seq(alias('@database', $.directive_name), choice($.database, $.path, $.string), optional('readonly')),
      seq(alias(choice('@migrations', '@fixtures', '@verify', '@accept', '@across'), $.directive_name), choice($.path, $.string), repeat($._further_path)),
      seq(alias('@setup', $.directive_name), choice($.name, $.go_setup)),
      seq(alias('@var', $.directive_name), $.name, $.output_block),
      seq(alias(choice('@backend', '@isolation', '@role'), $.directive_name), choice($.name, $.string)),
      seq(alias(choice('@skip-if', '@skip-file-if', '@requires', '@requires-file'), $.directive_name), $.name, $.string),
      seq($.directive_name, optional(choice($.string, $.number)), optional('absolute')),
    ),
    directive_name: () => /@[A-Za-z0-9_-]+/,
    database: () => token(prec(1, /:[A-Za-z0-9_-]+:/)),
    path: () => /[^\s"#@{}]+/,
    // A list of paths ends with its line.
    _further_path: ($) => alias(text(/[ \t]+("([^"\\]|\\.)*"|[^\s"#@{}]+)/), $.path),

    setup: ($) => seq('setup', field('name', $.name), $.sql_block),
    // Its lines are spelled as in .scaf.
    given: ($) => seq('given', field('name', $.name), '{', repeat(choice($.rows, ';')), '}'),
    rows: ($) => seq(optional(seq(field('row', $._word), '=')), $.table, choice($.map, $.list)),
    table: ($) => $._dotted,
    key: ($) => $._dotted,
    map: ($) => seq('{', list(seq($.key, ':', $._value)), '}'),
    list: ($) => seq('[', list($._value), ']'),
    _value: ($) => choice($.number, $._dotted, $.map, $.list),
    _dotted: ($) => seq($._part, repeat(seq('.', $._part))),
    _part: ($) => choice($._word, $.string, alias(/'([^'\\]|\\(.|\n))*'/, $.string)),
    _word: ($) => alias($._identifier, $.name),
    _identifier: () => /[\p{L}_][\p{L}0-9_]*/,

    case: ($) => choice(
      seq(choice('test', 'snapshot', 'snapshot-eqp', 'matrix'), field('name', $.name), $.sql_block, repeat($.expectation)),
      seq(choice('scenario', 'interleave', 'load'), field('name', $.name), $.steps),
    ),
    steps: ($) => seq('{', repeat($.step), '}'),
    step: ($) => choice(
      seq('on', $.name, $.sql_block, optional('blocks'), repeat($.expectation)),
      seq('await', $.name, repeat($.expectation)),
      seq('clients', $.number, 'times', $.number, $.sql_block, repeat($.expectation)),
      seq('finally', $.sql_block, repeat($.expectation)),
      seq('allow', $.kind, $.output_block),
    ),
    expectation: ($) => seq('expect', optional(alias($.directive_name, $.backend)), choice(
      seq(optional($.kind), $.output_block),
      seq(alias('affected', $.kind), $.number),
    )),
    kind: () => choice('raw', 'unordered', 'pattern', 'error', 'code', 'notice', 'index'),

    sql_block: ($) => seq('{', optional(alias($._content, $.sql)), '}'),
    output_block: ($) => seq('{', optional(alias($._content, $.output)), '}'),
    // Braces nest whatever the SQL's quotes say.
    _content: ($) => repeat1(choice(text(/[^{}\\]+/), text(/\\[{}\\]?/), $._nested)),
    _nested: ($) => seq(text(/\{/), optional($._content), /\}/),

    name: () => /[A-Za-z_][A-Za-z0-9_-]*/,
    go_setup: () => /go:[A-Za-z0-9_-]+/,
    number: () => /[-+]?\.?[0-9][A-Za-z0-9µ_.+-]*/,
    string: () => /"([^"\\]|\\(.|\n))*"/,
  },
});
