// A search engine. It makes up documents, indexes them, and ranks them for queries with typing
// errors. Each posting list is packed, and checked against a plain count of the text.
package main

import (
	"bufio"
	"container/heap"
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"math"
	"math/rand"
	"os"
	"regexp"
	"slices"
	"sort"
	"strings"
)

const (
	documentCount = 700
	queryCount    = 55
	shown         = 3
)

var wordPattern = regexp.MustCompile(`\pL+`)

type author struct {
	random *rand.Rand
	words  []string
}

func newAuthor() *author {
	syllables := strings.Fields("ka lo mi ne su ta ri vo ze qua ion ber lé ost")
	a := &author{random: rand.New(rand.NewSource(7))}
	for range 2500 {
		var word strings.Builder
		for range 2 + a.random.Intn(3) {
			word.WriteString(syllables[a.random.Intn(len(syllables))])
		}
		a.words = append(a.words, word.String())
	}
	return a
}

// word favours the start of the vocabulary, as real text does.
func (a *author) word() string {
	return a.words[a.random.Intn(1+a.random.Intn(len(a.words)))]
}

func (a *author) document() string {
	var text strings.Builder
	for sentence := range 5 + a.random.Intn(10) {
		fmt.Fprintf(&text, "%d. %s", sentence+1, strings.ToUpper(a.word()))
		for range 4 + a.random.Intn(10) {
			text.WriteString(" " + a.word())
		}
		text.WriteString(".\n")
	}
	return text.String()
}

type postings struct {
	packed      []byte
	last, count int
}

func (p *postings) add(document, frequency int) {
	p.packed = binary.AppendUvarint(p.packed, uint64(document-p.last))
	p.packed = binary.AppendUvarint(p.packed, uint64(frequency))
	p.last = document
	p.count++
}

func (p *postings) all(yield func(document, frequency int) bool) {
	document := 0
	for rest := p.packed; len(rest) > 0; {
		gap, first := binary.Uvarint(rest)
		frequency, second := binary.Uvarint(rest[first:])
		document, rest = document+int(gap), rest[first+second:]
		if !yield(document, int(frequency)) {
			return
		}
	}
}

type index struct {
	terms      map[string]*postings
	vocabulary []string
	lengths    []int
}

func build(documents <-chan string) *index {
	x := &index{terms: map[string]*postings{}}
	for text := range documents {
		words := wordPattern.FindAllString(strings.ToLower(text), -1)
		counts := map[string]int{}
		for _, word := range words {
			counts[word]++
		}
		for word, count := range counts {
			if x.terms[word] == nil {
				x.terms[word] = &postings{}
				x.vocabulary = append(x.vocabulary, word)
			}
			x.terms[word].add(len(x.lengths), count)
		}
		x.lengths = append(x.lengths, len(words))
	}
	sort.Strings(x.vocabulary)
	return x
}

func (x *index) isConsistent() bool {
	lengths := make([]int, len(x.lengths))
	for _, list := range x.terms {
		for document, frequency := range list.all {
			lengths[document] += frequency
		}
	}
	return slices.Equal(lengths, x.lengths)
}

func editDistance(a, b []rune) int {
	row := make([]int, len(b)+1)
	for at := range row {
		row[at] = at
	}
	for i := range a {
		diagonal := row[0]
		row[0] = i + 1
		for j := range b {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

func (x *index) correct(word string) (nearest string) {
	least := math.MaxInt
	for _, term := range x.vocabulary {
		if distance := editDistance([]rune(word), []rune(term)); distance < least {
			nearest, least = term, distance
		}
	}
	return nearest
}

type hit struct{ document, score int }

// hits is a heap with the best on top.
type hits []hit

func (h hits) Len() int      { return len(h) }
func (h hits) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h hits) Less(i, j int) bool {
	return h[i].score > h[j].score || h[i].score == h[j].score && h[i].document < h[j].document
}
func (h *hits) Push(item any) { *h = append(*h, item.(hit)) }
func (h *hits) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}

func (x *index) search(query []string) (best []hit) {
	scores := map[int]int{}
	for _, word := range query {
		list := x.terms[x.correct(word)]
		rarity := math.Log(1 + float64(len(x.lengths))/float64(list.count))
		for document, frequency := range list.all {
			scores[document] += int(1000 * rarity * float64(frequency) / math.Sqrt(float64(x.lengths[document])))
		}
	}
	ranking := &hits{}
	for document, score := range scores {
		heap.Push(ranking, hit{document, score})
	}
	for len(best) < shown && ranking.Len() > 0 {
		best = append(best, heap.Pop(ranking).(hit))
	}
	return best
}

func main() {
	writer, documents := newAuthor(), make(chan string, 16)
	go func() {
		defer close(documents)
		for range documentCount {
			documents <- writer.document()
		}
	}()
	x := build(documents)
	if !x.isConsistent() {
		panic("the posting lists do not add up")
	}
	out, checksum := bufio.NewWriter(os.Stdout), fnv.New64a()
	defer out.Flush()
	for at := range queryCount {
		query := []string{writer.word() + "x", strings.Replace(writer.word(), "a", "e", 1), writer.word()}
		line := fmt.Sprintf("%q: %+v\n", query, x.search(query))
		checksum.Write([]byte(line))
		if at < shown {
			out.WriteString(line)
		}
	}
	fmt.Fprintf(out, "%d terms, checksum %x\n", len(x.vocabulary), checksum.Sum64())
}
