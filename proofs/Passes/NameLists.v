(** Membership in a list of variables or labels, and filtering by it. *)
From Lockstep Require Export Syntax.

Definition member (x : positive) (xs : list positive) := existsb (Pos.eqb x) xs.

Lemma member_spec x xs : reflect (In x xs) (member x xs).
Proof.
  apply iff_reflect. unfold member. rewrite existsb_exists. split.
  - exists x. now rewrite Pos.eqb_refl.
  - now intros (y & ? & ->%Pos.eqb_eq).
Qed.

Lemma member_true x xs : member x xs = true <-> In x xs.
Proof. now destruct (member_spec x xs). Qed.

Definition without (X xs : list var) := filter (fun x => negb (member x xs)) X.

Lemma in_without x X xs : In x (without X xs) <-> In x X /\ ~ In x xs.
Proof. unfold without. rewrite filter_In. destruct (member_spec x xs); intuition discriminate. Qed.

Lemma without_incl X xs Y : incl X Y -> incl (without X xs) Y.
Proof. apply incl_tran, incl_filter. Qed.

(** The elements of [ys] at the positions where [xs] has a variable of [X]. *)
Fixpoint select {Y} (X xs : list var) (ys : list Y) : list Y :=
  match xs, ys with
  | x :: xs, y :: ys => if member x X then y :: select X xs ys else select X xs ys
  | _, _ => []
  end.

Lemma select_incl {T} X xs : forall ys : list T, incl (select X xs ys) ys.
Proof. induction xs as [|x xs IH]; intros []; cbn; try easy. destruct (member x X); auto with datatypes. Qed.

Lemma select_length {Y Z} X xs : forall (ys : list Y) (zs : list Z),
  length ys = length zs -> length (select X xs ys) = length (select X xs zs).
Proof. induction xs as [|x xs IH]; intros [] [] [=]; cbn; auto. destruct (member x X); cbn; auto. Qed.

Lemma flat_map_incl {S T} (f : S -> list T) l Y : incl (flat_map f l) Y <-> forall x, In x l -> incl (f x) Y.
Proof.
  split; [intros H x ? y ?; apply H, in_flat_map; eauto | intros H y (x & Hx & ?)%in_flat_map; now apply (H x)].
Qed.
