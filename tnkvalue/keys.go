package tnkvalue

import (
	"reflect"
	"slices"
	"strings"
	"unicode"
)

// A message about keys considers only the first so many, as a worker sends no more, and lists fewer.
const keysConsidered, keysListed = 100, 12

// match returns, for each key, the field of t that takes it, or nil.
func match(keys sequence, t reflect.Type) ([]*field, error) {
	l := layoutOf(t)
	plan, found := make([]*field, keys.len()), false
	for i := range plan {
		key := keys.at(i)
		f := l.find(key)
		if f == nil || (f.tagged && f.key != key.str && contains(keys, f.key)) {
			continue
		}
		if other := slices.Index(plan, f); other >= 0 {
			return nil, mismatchf("the keys %s and %s name the same field of Go %s", keys.at(other), key, t)
		}
		plan[i], found = f, true
	}
	if !found && len(plan) > 0 && len(l.fields) > 0 {
		return nil, unmatched(keys, t)
	}
	for _, f := range l.required {
		if !slices.Contains(plan, f) {
			return nil, mismatchf("the key %q is missing, and Go %s requires it", f.key, t)
		}
	}
	return plan, nil
}

func contains(keys sequence, name string) bool {
	for i := range keys.len() {
		if key := keys.at(i); key.kind == KindString && key.str == name {
			return true
		}
	}
	return false
}

// unmatched is the error for a struct that would stay all zero.
func unmatched(keys sequence, t reflect.Type) error {
	var listed []string
	advice, least := "name a field, or its py tag, after one", keysConsidered
	for i := range min(keys.len(), keysConsidered) {
		key := keys.at(i)
		if i < keysListed {
			listed = append(listed, brief(key))
		}
		for _, f := range layoutOf(t).fields {
			want := fold(f.key)
			if d := distance(want, fold(key.str), (len(want)+1)/3); d >= 0 && d < least {
				advice, least = "did you mean "+brief(key)+" for "+t.FieldByIndex(f.index).Name+"?", d
			}
		}
	}
	if keys.len() > keysListed {
		listed = append(listed, "…")
	}
	return mismatchf("no field of Go %s finds a key among %s: %s", t, strings.Join(listed, ", "), advice)
}

// distance returns how many bytes must be added, dropped, replaced or swapped to make b of a, or -1 if over most.
func distance(a, b string, most int) int {
	if max(len(a), len(b))-min(len(a), len(b)) > most {
		return -1
	}
	before, above := []int(nil), make([]int, len(b)+1)
	for j := range above {
		above[j] = j
	}
	for i := range len(a) {
		row := append(make([]int, 0, len(above)), i+1)
		for j := range len(b) {
			cost := min(above[j], above[j+1], row[j]) + 1
			if a[i] == b[j] {
				cost = above[j]
			} else if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				cost = min(cost, before[j-1]+1)
			}
			row = append(row, cost)
		}
		before, above = above, row
	}
	if above[len(b)] > most {
		return -1
	}
	return above[len(b)]
}

func fold(name string) string { return strings.ToLower(strings.ReplaceAll(name, "_", "")) }

var (
	// mixedCase are the words whose capitals start no other word.
	mixedCase = []string{"IPv", "UUIDv", "OAuth", "ETag", "QoS", "IoT", "KiB", "MiB", "GiB", "TiB", "GraphQL"}
	// shortWords end names such as DBIsOpen and TTLMs, which are no plurals, unless the capitals are one of plurals.
	shortWords = []string{"Is", "As", "Ms", "Ns", "Us"}
	plurals    = strings.Fields("API URI KPI CLI GUI UI ROI POI AMI SLA CA ETA VM LLM PEM RPM SIM " +
		"ISBN ARN ASN SAN FQDN DSN CDN VPN SSN URN PIN IBAN CPU GPU TPU SKU MTU")
)

// snakeCase turns BodyMassG into body_mass_g, HTTPStatus into http_status, and UserIDs into user_ids.
func snakeCase(name string) string {
	var b strings.Builder
	for rest := []rune(name); len(rest) > 0; {
		if b.Len() > 0 && !strings.HasSuffix(b.String(), "_") {
			b.WriteByte('_')
		}
		n := wordLength(rest)
		b.WriteString(strings.ToLower(string(rest[:n])))
		rest = rest[n:]
	}
	return b.String()
}

// wordLength returns where the next word of a name starts.
func wordLength(name []rune) int {
	isLower := func(i int) bool { return i < len(name) && unicode.IsLower(name[i]) }
	n := 0
	for n < len(name) && unicode.IsUpper(name[n]) {
		n++
	}
	for _, word := range mixedCase {
		if strings.HasPrefix(string(name), word) && (!isLower(len(word)) || (name[len(word)] == 's' && !isLower(len(word)+1))) {
			n = len(word)
			break
		}
	}
	if n > 1 && isLower(n) && !slices.Contains(mixedCase, string(name[:n])) {
		isPlural := name[n] == 's' && !isLower(n+1) &&
			(!slices.Contains(shortWords, string(name[n-1:n+1])) || slices.Contains(plurals, string(name[:n])))
		if !isPlural {
			return n - 1
		}
	}
	for n < len(name) && !unicode.IsUpper(name[n]) {
		n++
	}
	return n
}
