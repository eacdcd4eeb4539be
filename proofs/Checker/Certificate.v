(** What the checker is given. Follows the kernel's [certificate.rs]. *)
From Lockstep Require Export Graph Similarity.

Inductive operand := OperandVar (s : side) (x : var) | OperandConst (c : int).
Record equality := Equality { equality_side : side; equality_var : var; equals : operand }.

(** Two terms that are related whenever [equalities] hold. *)
Record paired := Pair { terms : both point; held : option side; equalities : list equality }.

Definition operand_value (E : both store) operand :=
  match operand with OperandVar side x => on side E x | OperandConst c => c end.
Definition satisfies (E : both store) q := on (equality_side q) E (equality_var q) = operand_value E (equals q).
