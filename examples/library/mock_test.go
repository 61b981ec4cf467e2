package library_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/examples/library"
	"github.com/go-sqltest/sqltest/fixtures/mockdb"
)

// These tests open no database. Their answers are those that books.scaf expects of the real one.

func TestShelf(t *testing.T) {
	db := mockdb.New(t, "books.scaf", "BooksBy/known author/returns only their books")

	lines, err := library.Shelf(t.Context(), db, "ng")
	require.NoError(t, err)
	assert.Equal(t, []string{"Tides (1998)", "Salt (2004)"}, lines)
}

func TestLend(t *testing.T) {
	db := mockdb.New(t, "books.scaf", "Lend/opens a loan", "Lend/refuses a book that is out")

	loan, err := library.Lend(t.Context(), db, 1, "kim")
	require.NoError(t, err)
	assert.Equal(t, 1, loan)

	_, err = library.Lend(t.Context(), db, 1, "kim")
	assert.ErrorContains(t, err, "lend book 1: UNIQUE constraint")
}
