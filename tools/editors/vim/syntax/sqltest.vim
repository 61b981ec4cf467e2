if exists('b:current_syntax')
  finish
endif

syntax iskeyword @,48-57,_
" Only the text above says whether a line is inside a block.
syntax sync fromstart

let b:sqltest_query_end = '}'
runtime syntax/include/sqltest.vim

" Blocks. Braces nest whatever the SQL's quotes say, so strings hold them too.
syntax region sqltestBlock matchgroup=sqltestBrace start=/{/ end=/}/ fold contains=@sqltestSql,@sqltestInQuote
syntax region sqltestNested contained transparent matchgroup=sqltestNestedBrace start=/{/ end=/}/ contains=@sqltestInQuote
syntax region sqltestMacro contained matchgroup=sqltestMacro start=/{\ze{\%(repeat:\|expr_depth_limit}}\)/ end=/}/ contains=@sqltestInQuote
syntax match sqltestEscape contained /\\[{}\\]/
syntax cluster sqltestInQuote contains=sqltestNested,sqltestMacro,sqltestEscape

syntax region sqltestOutput contained matchgroup=sqltestBrace start=/{/ end=/}/ fold
      \ contains=@sqltestInQuote,sqltestBar,sqltestWildcard
syntax match sqltestBar contained /|/
syntax match sqltestWildcard contained /<\%(any\|uuid\|time\|number\|null\)>/

syntax region sqltestSteps contained matchgroup=sqltestBrace start=/{/ end=/}/ fold
      \ contains=sqltestComment,sqltestNumber,sqltestBlock,sqltestExpect,sqltestStep

" The lines of a given are spelled as in .scaf, so a brace in a string is text.
syntax region sqltestRows contained matchgroup=sqltestBrace start=/{/ end=/}/ fold
      \ contains=sqltestRows,sqltestComment,sqltestText,sqltestColumn,sqltestRowNumber,sqltestConstant
syntax region sqltestText contained start=/\z(["']\)/ skip=/\\./ end=/\z1/
syntax match sqltestRowNumber contained /-\=\<\d[[:alnum:]_.+-]*/
syntax match sqltestConstant contained /\<\%(null\|true\|false\)\>/
syntax match sqltestColumn contained /\<\K\k*\ze\s*:/

" Any other word is taken whole, so that "test" is no keyword in "my-test".
syntax match sqltestWord /\h[[:alnum:]_-]*/
syntax match sqltestNumber /\d[[:alnum:]_.+-]*/
syntax region sqltestString start=/"/ skip=/\\./ end=/"/
syntax match sqltestComment /#.*/ contains=@Spell

" Defines a group for some words, and what may come next.
function! s:words(group, words, next, ...) abort
  let l:next = empty(a:next) ? '' : 'skipwhite skipempty nextgroup=' . a:next
  execute 'syntax match' a:group '/\%(' . join(split(a:words), '\|') . '\)[[:alnum:]_-]\@!/' l:next join(a:000)
endfunction

call s:words('sqltestKeyword', 'setup', 'sqltestSetupName')
call s:words('sqltestKeyword', 'given', 'sqltestGivenName')
call s:words('sqltestKeyword', 'test snapshot snapshot-eqp matrix', 'sqltestCaseName')
call s:words('sqltestKeyword', 'scenario interleave load', 'sqltestStepsName')
call s:words('sqltestExpect', 'expect allow', 'sqltestBackend,sqltestKind,sqltestOutput')
call s:words('sqltestKind', 'raw unordered pattern error code notice affected index', 'sqltestOutput', 'contained')
call s:words('sqltestStep', '\<on \<await', 'sqltestName', 'contained')
call s:words('sqltestStep', '\<blocks \<finally \<clients \<times', '', 'contained')
syntax match sqltestCaseName contained /\h[[:alnum:]_-]*/
syntax match sqltestStepsName contained /\h[[:alnum:]_-]*/ skipwhite skipempty nextgroup=sqltestSteps
syntax match sqltestGivenName contained /\h[[:alnum:]_-]*/ skipwhite skipempty nextgroup=sqltestRows
syntax match sqltestSetupName contained /\%(go:\)\=\h[[:alnum:]_-]*/
syntax match sqltestName contained /\h[[:alnum:]_-]*/
syntax match sqltestBackend contained /@[[:alnum:]_-]\+/ skipwhite skipempty nextgroup=sqltestKind,sqltestOutput

syntax match sqltestDirective /@[[:alnum:]_-]\+/
call s:words('sqltestDirective', '@setup', 'sqltestSetupName')
call s:words('sqltestDirective', '@var', 'sqltestVariable')
call s:words('sqltestDirective', '@backend @isolation @role @requires @requires-file @skip-if @skip-file-if', 'sqltestName')
call s:words('sqltestDirective', '@database @migrations @fixtures @verify @accept @across', 'sqltestPath,sqltestDatabase')
call s:words('sqltestModifier', 'readonly absolute', '')
syntax match sqltestVariable contained /\h[[:alnum:]_-]*/ skipwhite skipempty nextgroup=sqltestOutput
syntax match sqltestPath contained /"\%([^"\\]\|\\.\)*"\|[^[:space:]"#@{}]\+/ skipwhite nextgroup=sqltestPath,sqltestModifier
syntax match sqltestDatabase contained /:[[:alnum:]_-]\+:/
call s:words('sqltestModifier', 'readonly', '', 'contained')

highlight default link sqltestKeyword Keyword
highlight default link sqltestExpect Keyword
highlight default link sqltestStep Keyword
highlight default link sqltestKind Type
highlight default link sqltestModifier Type
highlight default link sqltestCaseName Function
highlight default link sqltestStepsName sqltestCaseName
highlight default link sqltestSetupName Identifier
highlight default link sqltestGivenName sqltestSetupName
highlight default link sqltestColumn Label
highlight default link sqltestText String
highlight default link sqltestRowNumber Number
highlight default link sqltestConstant Constant
highlight default link sqltestName Identifier
highlight default link sqltestVariable Identifier
highlight default link sqltestDirective PreProc
highlight default link sqltestBackend PreProc
highlight default link sqltestDatabase Constant
highlight default link sqltestPath String
highlight default link sqltestString String
highlight default link sqltestOutput String
highlight default link sqltestNumber Number
highlight default link sqltestComment Comment
highlight default link sqltestMacro Macro
highlight default link sqltestEscape SpecialChar
highlight default link sqltestWildcard Special
highlight default link sqltestBar Delimiter
highlight default link sqltestBrace Delimiter

let b:current_syntax = 'sqltest'
