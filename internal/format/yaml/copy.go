package yaml

// Copy makes the key at path in text say what it says in from, be that a value,
// a list or a block. If from lacks the key, it is deleted.
func Copy(text, from string, path Path) (string, error) {
	root, err := editable(from)
	if err != nil {
		return "", err
	}
	parent, rest, err := descend(root, path)
	if err != nil {
		return "", err
	}
	at := parent.find(rest[0].(string))
	if len(rest) > 1 || at < 0 || parent.Pairs[at].Value.Kind == Null {
		return Delete(text, path)
	}
	return change(text, path, parent.Pairs[at].Value)
}

// Has reports whether text has the key at path.
func Has(text string, path Path) bool {
	without, err := Delete(text, path)
	return err == nil && without != text
}
