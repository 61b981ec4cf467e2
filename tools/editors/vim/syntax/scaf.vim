if exists('b:current_syntax')
  finish
endif

" Only the text above says whether a line is inside a query.
syntax sync fromstart

let b:sqltest_query_end = '`'
runtime syntax/include/sqltest.vim
syntax cluster sqltestInQuote contains=NONE

syntax region scafQuery matchgroup=scafBacktick start=/`/ end=/`/ fold contains=@sqltestSql
syntax region scafString start=/\z(["']\)/ skip=/\\./ end=/\z1/ contains=scafEscape
syntax region scafCaseName contained start=/\z(["']\)/ skip=/\\./ end=/\z1/
syntax region scafGroupName contained start=/\z(["']\)/ skip=/\\./ end=/\z1/
syntax match scafEscape contained /\\./
syntax match scafNumber /-\=\<\d\%([eE][-+]\|[[:alnum:]_.]\)*/
syntax match scafWildcard /<\%(any\|uuid\|time\|number\|null\)>/
syntax match scafQueryName /\<\K\k*\ze\s*(/
syntax match scafQueryName /^\s*\zs\K\k*\ze\s*{/
syntax match scafDeclaredName contained /\K\k*\|\*/ skipwhite skipempty nextgroup=scafFrom
syntax match scafFrom contained /\<from\>/

" These are matches, since a keyword would win over a column of the same name.
syntax match scafConstant /\<\%(null\|true\|false\)\>/
syntax match scafKeyword /\.\@1<!\<\%(import\|setup\|given\|teardown\|assert\)\>/
syntax match scafKeyword /\.\@1<!\<query\>/ skipwhite skipempty nextgroup=scafDeclaredName
syntax match scafKeyword /\.\@1<!\<test\>/ skipwhite skipempty nextgroup=scafCaseName
syntax match scafKeyword /\.\@1<!\<group\>/ skipwhite skipempty nextgroup=scafGroupName
syntax match scafKeyword /\.\@1<!\<expect\>/ skipwhite skipempty nextgroup=scafKind
syntax match scafKind contained /\<\%(unordered\|rows\|error\|code\|notice\|affected\|index\)\>/ skipwhite nextgroup=scafKind
syntax match scafColumn /\<\K\k*\%(\.\k\+\)*\ze\s*:/
syntax match scafGoSetup /\%(\<setup\s\+\|^\s*\|[{;]\s*\)\@40<=go:\h[[:alnum:]_-]*/
syntax match scafParameter /\$\k\+/

syntax match scafDirective /@[[:alnum:]_-]\+/
syntax match scafDirective /@\%(database\|migrations\|fixtures\|verify\|accept\|across\|prepare\|role\|isolation\)\>/ skipwhite nextgroup=scafArgument
syntax match scafArgument contained ~"\%([^"\\]\|\\.\)*"\|\%(//\@!\|[^[:space:]"/@{}]\)\+~ skipwhite nextgroup=scafArgument
syntax match scafComment +//.*+ contains=@Spell

highlight default link scafKeyword Keyword
highlight default link scafFrom Keyword
highlight default link scafKind Type
highlight default link scafCaseName Function
highlight default link scafGroupName Title
highlight default link scafQueryName Function
highlight default link scafDeclaredName scafQueryName
highlight default link scafGoSetup Function
highlight default link scafColumn Label
highlight default link scafParameter Identifier
highlight default link scafDirective PreProc
highlight default link scafArgument String
highlight default link scafString String
highlight default link scafEscape SpecialChar
highlight default link scafNumber Number
highlight default link scafConstant Constant
highlight default link scafWildcard Special
highlight default link scafBacktick Delimiter
highlight default link scafComment Comment

let b:current_syntax = 'scaf'
