# make        builds the development, and checks that no theorem rests on an axiom
# make check  also runs Coq's independent checker over all of it

SOURCES := $(sort $(wildcard *.v */*.v))
OBJECTS := $(SOURCES:.v=.vo)
LIBRARY := -Q . Lockstep
STATEMENTS := Main.v Examples.v ModuleExamples.v

.PHONY: all check clean
.DELETE_ON_ERROR:

all: .assumptions

%.vo: %.v
	coqc $(LIBRARY) -no-glob $<

.depend: $(SOURCES)
	@coqdep $(LIBRARY) $(SOURCES) > $@

# Refuses the words that admit, assume or turn a check off (`Unset Guard Checking`). Then asks for the
# assumptions of every theorem in STATEMENTS, and wants none.
.assumptions: $(OBJECTS)
	@! grep -nwE 'Admitted|admit|Axioms?|Parameters?|Conjectures?|bypass_check|Checking' $(SOURCES)
	{ echo 'From Lockstep Require Import $(STATEMENTS:.v=).'; \
	  sed -nE 's/^ *(Theorem|Example) ([A-Za-z_]+).*/Print Assumptions \2./p' $(STATEMENTS); } > .ask.v
	coqtop $(LIBRARY) -batch -l ./.ask.v > $@
	! grep -v '^Closed under the global context$$' $@
	test "$$(grep -c . $@)" -eq "$$(cat $(STATEMENTS) | grep -cE '^ *(Theorem|Example) ')"

check: all
	coqchk -silent -o $(LIBRARY) $(addprefix Lockstep.,$(subst /,.,$(SOURCES:.v=)))

clean:
	rm -f .depend .assumptions .ask.v .*.cache $(foreach dir,. *,$(dir)/*.vo $(dir)/*.vo[ks] $(dir)/.*.aux $(dir)/*.glob)

include .depend
