package syntax

// givenLines reads the body of a given of .sqltest, whose lines are spelled as in .scaf.
func (p *parser) givenLines() bool {
	defer func(format *Format) { p.format = format }(p.format)
	p.format = Scaf
	return p.body("given", func() bool { return p.take(";") || p.givenItem() })
}

// givenItem reads "[NAME =] TABLE ROWS".
func (p *parser) givenItem() bool {
	if name := p.peekIdentifier(); name != "" && p.follows(name, "=") {
		return p.node(Kept, func() bool {
			p.token(Name, name)
			return p.need("=") && p.rows()
		})
	}
	return p.rows()
}

func (p *parser) rows() bool {
	return p.node(Rows, func() bool {
		if !p.node(Path, p.tableName) {
			return false
		}
		if !p.sees("{") && !p.sees("[") {
			return p.expected(`a row such as {} or {name: "Ada"}, or a list of rows`)
		}
		return p.value(0)
	})
}

// tableName reads names, bare or quoted, with dots between them.
func (p *parser) tableName() bool {
	const what = "a table's name"
	for {
		read := p.identifier
		if p.seesString() {
			read = p.text
		}
		if !read(what) {
			return false
		}
		if !p.take(".") {
			return true
		}
	}
}
