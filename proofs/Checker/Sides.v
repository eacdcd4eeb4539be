(** The two sides of a proof, and a checker's answers. Follows the kernel's [certificate.rs] and [rejection.rs]. *)
From Coq Require Export NArith List.
From Coq Require Import Lia.
Import ListNotations.

Inductive side := Left | Right.
Definition other side := match side with Left => Right | Right => Left end.

Record both (X : Type) := Both { on_left : X; on_right : X }.
Arguments Both {X}.
Arguments on_left {X}.
Arguments on_right {X}.

Definition on {X} side (b : both X) := match side with Left => on_left b | Right => on_right b end.
Definition put {X} side x (b : both X) :=
  match side with Left => Both x (on_right b) | Right => Both (on_left b) x end.

Fixpoint numbered_from {X} (first : positive) (xs : list X) : list (positive * X) :=
  match xs with [] => [] | x :: xs => (first, x) :: numbered_from (Pos.succ first) xs end.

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

(** Induction from the last of some numbered entries to the first. *)
Lemma later_first {X} (entries : list (positive * X)) (P : positive -> X -> Prop) :
  (forall id x, In (id, x) entries -> (forall id' x', In (id', x') entries -> (Npos id < Npos id')%N -> P id' x') ->
    P id x) ->
  forall id x, In (id, x) entries -> P id x.
Proof.
  intros Step. assert (exists last, forall id x, In (id, x) entries -> (id < last)%positive) as [last Bound].
  { clear. induction entries as [|[id ?] rest [last IH]]; [now exists 1%positive|].
    exists (id + last)%positive. intros ? ? [[= <- _] | ?%IH]; lia. }
  enough (forall n id x, In (id, x) entries -> Pos.to_nat last <= n + Pos.to_nat id -> P id x) as H
    by (intros id x ?; apply (H (Pos.to_nat last)); [assumption | lia]).
  induction n as [|n IH]; intros id x Member Distance; [apply Bound in Member; lia|].
  apply (Step _ _ Member). intros. apply IH; [assumption | lia].
Qed.
