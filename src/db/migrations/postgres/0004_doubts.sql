-- JSON: why the document is withheld. It is NULL if it never was, and [] once a person has settled that.
ALTER TABLE document ADD COLUMN doubts TEXT;
