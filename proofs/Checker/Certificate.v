(** What the checker is given, and what it answers. Follows [certificate.rs] and [rejection.rs] in
    [crates/kernel/src]. *)
From Lockstep Require Export Graph Similarity.

Inductive side := Left | Right.
Definition other side := match side with Left => Right | Right => Left end.

Record both (X : Type) := Both { on_left : X; on_right : X }.
Arguments Both {X}.
Arguments on_left {X}.
Arguments on_right {X}.

Definition on {X} side (b : both X) := match side with Left => on_left b | Right => on_right b end.
Definition put {X} side x (b : both X) :=
  match side with Left => Both x (on_right b) | Right => Both (on_left b) x end.

Inductive operand := OperandVar (s : side) (x : var) | OperandConst (c : int).
Record equality := Equality { equality_side : side; equality_var : var; equals : operand }.

(** Two terms that are related whenever [equalities] hold. *)
Record paired := Pair { terms : both point; held : option side; equalities : list equality }.

Definition operand_value (E : both store) operand :=
  match operand with OperandVar side x => on side E x | OperandConst c => c end.
Definition satisfies (E : both store) q := on (equality_side q) E (equality_var q) = operand_value E (equals q).

Inductive reason :=
| Malformed
| DifferentBehaviour
| DifferentActions
| DifferentArguments
| DifferentResults
| MayFailAlone (s : side)
| EqualityFails
| NoProgress (s : side)
| OutOfBudget.

(** An acceptance carries what is left of the budget. *)
Inductive verdict := Accepted (budget : N) | Rejected (why : reason).

Definition accepted v := match v with Accepted _ => true | Rejected _ => false end.
