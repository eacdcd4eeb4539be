(** Recursion that needs no proof of termination. *)

(** [body] nested [2 ^ depth] deep around [again], unfolded on demand. *)
Fixpoint unroll {X Y} (depth : nat) (body : (X -> Y) -> X -> Y) (again : X -> Y) (x : X) : Y :=
  match depth with
  | O => body again x
  | S depth => unroll depth body (fun x => unroll depth body again x) x
  end.

(** The walk's budget runs out long before [give_up] is reached. *)
Definition recurse {X Y} (body : (X -> Y) -> X -> Y) (give_up : Y) := unroll 40 body (fun _ => give_up).

Lemma recurse_invariant {X Y} (P : (X -> Y) -> Prop) body give_up :
  P (fun _ => give_up) -> (forall again, P again -> P (fun x => body again x)) -> P (recurse body give_up).
Proof.
  intros Base Step. unfold recurse. generalize 40, (fun _ : X => give_up), Base. intros depth.
  induction depth as [|depth IH]; intros again H; [exact (Step _ H) | exact (IH _ (IH _ H))].
Qed.
