(** Writes to one cell: a later one undoes an earlier one, and two that are apart commute. *)
From Lockstep Require Export Arithmetic Stores.
Local Open Scope Z_scope.

Section Trees.
  Import PositiveMap.
  Implicit Type m : t Z.

  Definition update i (value : option Z) m := match value with Some v => add i v m | None => remove i m end.

  Let joined l (value : option Z) r :=
    match l, value, r with Leaf _, None, Leaf _ => Leaf Z | _, _, _ => Node l value r end.
  Let first m := match m with Node l _ _ => l | Leaf _ => Leaf Z end.
  Let own m := match m with Node _ value _ => value | Leaf _ => None end.
  Let second m := match m with Node _ _ r => r | Leaf _ => Leaf Z end.

  Lemma update_step i value m :
    update i value m =
      match i with
      | xO i => joined (update i value (first m)) (own m) (second m)
      | xI i => joined (first m) (own m) (update i value (second m))
      | xH => joined (first m) value (second m)
      end.
  Proof.
    assert (Grown : forall i v m, exists l value r, add i v m = Node l value r) by (intros [] ? []; cbn; eauto).
    destruct value as [v|], i as [i | i |], m as [|l value r]; cbn [update first own second add remove]; rewrite ?rleaf;
      try reflexivity;
      try (destruct (Grown i v (Leaf Z)) as (? & ? & ? & ->); reflexivity).
    all: try (destruct (Grown i v r) as (? & ? & ? & ->); now destruct l, value).
    all: try (destruct (Grown i v l) as (? & ? & ? & ->); reflexivity).
    all: try destruct (remove i _) eqn:?; now destruct l, value, r.
  Qed.

  Lemma joined_parts l value r :
    first (joined l value r) = l /\ own (joined l value r) = value /\ second (joined l value r) = r.
  Proof. now destruct l, value, r. Qed.

  Local Ltac take_apart :=
    repeat match goal with
           | |- context [update ?i _ _] => lazymatch i with xO _ => idtac | xI _ => idtac | xH => idtac end;
                                           rewrite (update_step i)
           end;
    repeat match goal with
           | |- context [_ (joined ?l ?value ?r)] =>
               destruct (joined_parts l value r) as (First & Own & Second); progress rewrite ?First, ?Own, ?Second;
               clear First Own Second
           end.

  Lemma update_twice i a b : forall m, update i b (update i a m) = update i b m.
  Proof. induction i as [i IH | i IH |]; intros m; take_apart; now rewrite ?IH. Qed.

  Lemma update_commutes i a b : forall j m, i <> j -> update i a (update j b m) = update j b (update i a m).
  Proof.
    induction i as [i IH | i IH |]; intros [j | j |] m Other; take_apart; try easy; rewrite IH; congruence.
  Qed.
End Trees.

Lemma set_element_update c i v :
  set_element c i v = Cell (size c) (limit c) (update (Z.to_pos (i + 1)) (if v =? 0 then None else Some v) (content c)).
Proof. unfold set_element. now destruct (v =? 0). Qed.

Lemma set_element_twice c i u v : set_element (set_element c i u) i v = set_element c i v.
Proof. rewrite !set_element_update. cbn [size limit content]. now rewrite update_twice. Qed.

Lemma set_element_commutes c i j u v :
  0 <= i -> 0 <= j -> i <> j -> set_element (set_element c j u) i v = set_element (set_element c i v) j u.
Proof. intros. rewrite !set_element_update. cbn [size limit content]. rewrite update_commutes; [reflexivity | lia]. Qed.

Lemma element_set c i v : element (set_element c i v) i = v.
Proof.
  unfold element, set_element. cbn [content]. destruct (Z.eqb_spec v 0); now rewrite ?PositiveMap.grs, ?PositiveMap.gss.
Qed.

Lemma element_set_other c i j v : 0 <= i -> 0 <= j -> i <> j -> element (set_element c i v) j = element c j.
Proof.
  intros. unfold element, set_element. cbn [content].
  destruct (v =? 0); [rewrite PositiveMap.gro | rewrite PositiveMap.gso]; trivial; lia.
Qed.

Lemma size_put vs : forall c i, size (put_all c i vs) = size c.
Proof. induction vs as [|v vs IH]; intros; cbn [put_all]; now rewrite ?IH. Qed.

(** [count] elements from [i] on have none in common with [count'] from [j] on. *)
Definition disjoint i (count : nat) j (count' : nat) :=
  0 <= i /\ 0 <= j /\ (i + Z.of_nat count <= j \/ j + Z.of_nat count' <= i).

Lemma put_set_commutes j u vs : forall c i,
  disjoint i (length vs) j 1 -> put_all (set_element c j u) i vs = set_element (put_all c i vs) j u.
Proof.
  unfold disjoint. induction vs as [|v vs IH]; intros c i H; [reflexivity|]. cbn [put_all length] in *.
  rewrite set_element_commutes, IH; trivial; lia.
Qed.

Lemma put_commutes i vs us : forall c j,
  disjoint i (length vs) j (length us) -> put_all (put_all c j us) i vs = put_all (put_all c i vs) j us.
Proof.
  induction us as [|u us IH]; intros c j H; [reflexivity|]. cbn [put_all length] in *.
  rewrite IH, put_set_commutes; trivial; unfold disjoint in *; lia.
Qed.

Lemma put_twice us : forall vs c i, 0 <= i -> length us = length vs -> put_all (put_all c i us) i vs = put_all c i vs.
Proof.
  induction us as [|u us IH]; intros [|v vs] c i ? [=]; [reflexivity|]. cbn [put_all].
  rewrite <- put_set_commutes, set_element_twice, IH; trivial; unfold disjoint; lia.
Qed.

Lemma element_put_other j vs : forall c i, disjoint i (length vs) j 1 -> element (put_all c i vs) j = element c j.
Proof.
  unfold disjoint. induction vs as [|v vs IH]; intros c i H; [reflexivity|]. cbn [put_all length] in *.
  rewrite IH, element_set_other; trivial; lia.
Qed.

Lemma slice_put_other c i vs count : forall j,
  disjoint i (length vs) j count -> slice (put_all c i vs) j count = slice c j count.
Proof.
  induction count as [|count IH]; intros j H; [reflexivity|]. cbn [slice].
  rewrite IH, element_put_other; trivial; unfold disjoint in *; lia.
Qed.

Lemma slice_put vs : forall c i, 0 <= i -> slice (put_all c i vs) i (length vs) = vs.
Proof.
  induction vs as [|v vs IH]; intros c i ?; [reflexivity|]. cbn [slice put_all length].
  rewrite IH, element_put_other, element_set; trivial; unfold disjoint; lia.
Qed.

Lemma to_bytes_length count : forall v, length (to_bytes count v) = count.
Proof. induction count; cbn; auto. Qed.

Lemma of_to_bytes count : forall v, of_bytes (to_bytes count v) = v mod 256 ^ Z.of_nat count.
Proof.
  induction count as [|count IH]; intros v; [symmetry; apply Z.mod_1_r|]. cbn [to_bytes of_bytes fold_right].
  fold of_bytes. rewrite IH, Nat2Z.inj_succ, Z.pow_succ_r, Z.rem_mul_r by lia. change 255 with (Z.ones 8).
  now rewrite !Z.land_ones, Z.shiftr_div_pow2, Z.mod_mod.
Qed.
