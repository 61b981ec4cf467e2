package model

import (
	"strconv"
	"strings"
	"unicode"
)

// NameChildren gives every node below n its parent and a subtest name.
func NameChildren(n *Node) {
	taken := make(map[string]bool, len(n.Children))
	for _, child := range n.Children {
		child.Parent, child.Name = n, SubtestName(child.Title)
		taken[child.Name] = true
	}
	// The first of a name keeps it, and a suffix never takes another's name.
	next := make(map[string]int, len(n.Children))
	for _, child := range n.Children {
		base := child.Name
		if next[base] == 0 {
			next[base] = 2
		} else {
			for taken[child.Name] {
				child.Name = base + "_" + strconv.Itoa(next[base])
				next[base]++
			}
			taken[child.Name] = true
		}
		if len(child.Children) > 0 {
			NameChildren(child)
		}
	}
}

// SubtestName turns a title into a name that go test leaves as it is, and that
// is one level of a -run pattern. Spaces become "_", as they do in go test.
func SubtestName(title string) string {
	if title == "" {
		return "_"
	}
	return strings.Map(func(r rune) rune {
		if r == '/' || unicode.IsSpace(r) || !strconv.IsPrint(r) {
			return '_'
		}
		return r
	}, title)
}
