(** Each identity of the normal form holds, at both widths. *)
From Lockstep Require Export Arithmetic NormalForm.
Local Open Scope Z_scope.

Lemma same_eq a b : same a b = true -> a = b.
Proof. unfold same. now destruct (symbol_eq a b). Qed.

Lemma as_constant_eq s z : as_constant s = Some z -> s = Constant z.
Proof. destruct s; cbn; congruence. Qed.

Lemma is_constant_eq s z : is_constant s z = true -> s = Constant z.
Proof. destruct s; try discriminate. now intros ->%Z.eqb_eq. Qed.

Lemma commutative_compute op w a b : is_commutative op = true -> compute op w a b = compute op w b a.
Proof.
  unfold compute. destruct op; try discriminate; intros _; cbn [exact]; f_equal;
    auto using Z.add_comm, Z.mul_comm, Z.land_comm, Z.lor_comm, Z.lxor_comm; now rewrite Z.eqb_sym.
Qed.

Lemma shift_by_zero op w a :
  In op [Shl; ShrS; ShrU; Rotl; Rotr] -> in_range w a -> wrap w (exact op w a 0) = a.
Proof.
  intros Shift H. assert (Power : 2 ^ bits w = modulus w) by now destruct w.
  assert (Bits : 0 <= bits w) by now destruct w.
  repeat destruct Shift as [<- | Shift]; try easy; cbn [exact];
    rewrite Zmod_0_l, ?Z.sub_0_r, ?Z.shiftl_0_r, ?Z.shiftr_0_r; try now apply wrap_small.
  - clear Power. arithmetic.
  - rewrite Z.shiftr_div_pow2, Power, Z.div_small, Z.lor_0_r by assumption. now apply wrap_small.
  - unfold wrap. rewrite Z.land_lor_distr_l. fold (wrap w a) (wrap w (Z.shiftl a (bits w))).
    rewrite Z.shiftl_mul_pow2, Power, (wrap_mod w (_ * _)), Z_mod_mult, Z.lor_0_r by assumption. now apply wrap_small.
Qed.

Section Meaning.
  (** The values that each name stands for. *)
  Variable named : positive -> list Z.

  Fixpoint denote s :=
    match s with
    | Unknown name position k => fit k (nth position (named name) 0)
    | Constant z => z
    | Apply op w a b => compute op w (denote a) (denote b)
    | Narrow w a => wrap w (denote a)
    end.

  Lemma bound_sound s w : bound s = Some w -> in_range w (denote s).
  Proof.
    destruct s as [? ? k | z | |]; cbn [bound denote]; try (intros [= <-]; apply wrap_in_range).
    - intros ->. apply wrap_in_range.
    - destruct (Z.eqb_spec (wrap W32 z) z) as [E|]; [|destruct (Z.eqb_spec (wrap W64 z) z) as [E|]];
        intros [= <-]; rewrite <- E; apply wrap_in_range.
  Qed.

  Lemma fits_sound w s : fits w s = true -> in_range w (denote s).
  Proof.
    unfold fits. destruct (bound s) as [w'|] eqn:H; [apply bound_sound in H | discriminate].
    destruct w, w'; try easy. intros _. arithmetic.
  Qed.

  Lemma narrow_sound w s : denote (narrow w s) = wrap w (denote s).
  Proof.
    unfold narrow. destruct (fits w s) eqn:H; [symmetry; now apply wrap_small, fits_sound | now destruct s].
  Qed.

  Lemma narrow_to_sound k s : denote (narrow_to k s) = fit k (denote s).
  Proof. destruct k; [apply narrow_sound | reflexivity]. Qed.

  Lemma as_offset_sound w s base c : as_offset w s = Some (base, c) -> denote s = wrap w (denote base + c).
  Proof.
    destruct s as [| | [] w' a [] |]; try discriminate. cbn. destruct (width_eq w w') as [<-|]; intros [= -> ->].
    unfold compute. cbn [exact result_width]. rewrite !wrap_mod. symmetry. apply Zplus_mod.
  Qed.

  Lemma as_extended_sound s operand :
    as_extended s = Some operand ->
    wrap W32 (denote s) = wrap W32 (denote operand) /\ (wrap W32 (denote operand) = 0 -> denote s = 0).
  Proof.
    destruct s as [| | op [] a b |]; try destruct op; intros [= ->]; cbn [denote]; unfold compute;
      cbn [exact result_width];
      (split; [|now intros ->]); generalize (wrap_in_range W32 (denote operand));
        generalize (wrap W32 (denote operand));
      intros; arithmetic.
  Qed.

  Lemma as_eqz_sound s operand : as_eqz s = Some operand -> denote s = Z.b2z (denote operand =? 0).
  Proof.
    destruct s as [| | [] w a b |]; try discriminate. cbn. destruct (fits w a) eqn:H; intros [= <-].
    unfold compute. cbn [exact result_width]. now rewrite wrap_truth, (wrap_small w _ (fits_sound _ _ H)).
  Qed.

  Lemma truth_value_sound s : is_truth_value s = true -> denote s = 0 \/ denote s = 1.
  Proof.
    destruct s as [| | [] w a b |]; try discriminate; intros _; cbn [denote]; unfold compute; cbn [exact];
      rewrite wrap_truth; match goal with |- context [Z.b2z ?b] => destruct b end; auto.
  Qed.

  Lemma tested_sound s : nonzero (denote s) = xorb (nonzero (denote (fst (tested s)))) (snd (tested s)).
  Proof.
    unfold tested, nonzero. destruct (as_eqz s) as [once|] eqn:First; [|now cbn; destruct (_ =? _)].
    rewrite (as_eqz_sound _ _ First). destruct (as_eqz once) as [twice|] eqn:Second; cbn [fst snd].
    - rewrite (as_eqz_sound _ _ Second). now destruct (denote twice =? 0).
    - now destruct (denote once =? 0).
  Qed.

  Definition normalises (normalise : operator -> width -> symbol -> symbol -> symbol) :=
    forall op w a b, denote (normalise op w a b) = compute op w (denote a) (denote b).

  (** Turns what an identity has tested of its operands into equations. *)
  Local Ltac side_conditions :=
    repeat match goal with
           | H : _ || _ = true |- _ => apply orb_prop in H as [H | H]
           | H : _ && _ = true |- _ => apply andb_prop in H as [H ?]
           | H : same _ _ = true |- _ => apply same_eq in H; subst
           | H : is_constant _ _ = true |- _ => apply is_constant_eq in H; subst
           | H : as_constant _ = Some _ |- _ => apply as_constant_eq in H; subst
           | H : is_truth_value _ = true |- _ => apply truth_value_sound in H
           | H : as_offset _ _ = Some _ |- _ => apply as_offset_sound in H
           | H : as_eqz _ = Some _ |- _ => apply as_eqz_sound in H
           | H : as_extended _ = Some _ |- _ => apply as_extended_sound in H as [? ?]
           end.

  Lemma rewrite_once_sound normalise op w a b :
    normalises normalise -> in_range w (denote a) -> in_range w (denote b) ->
    denote (rewrite_once normalise op w a b) = compute op w (denote a) (denote b).
  Proof.
    intros Again Ha Hb. unfold rewrite_once, negation, offset, unary.
    destruct op;
      repeat match goal with
             | |- denote (if ?test then _ else _) = _ => destruct test eqn:?
             | |- denote (match ?view with Some _ => _ | None => _ end) = _ => destruct view eqn:?
             | |- denote (let (_, _) := ?pair in _) = _ => destruct pair
             end;
      try reflexivity; side_conditions; rewrite ?Again, ?narrow_sound; unfold compute; cbn [denote] in *;
      rewrite ?(wrap_small w _ Ha), ?(wrap_small w _ Hb).
    all: try (symmetry; apply shift_by_zero; cbn; now auto 6).
    all: cbn [exact result_width]; rewrite ?Z.land_diag, ?Z.lor_diag, ?Z.lxor_nilpotent, ?Z.land_0_r, ?Z.lor_0_r,
      ?Z.lxor_0_r.
    all: try change (Z.land (denote a) (all_ones w)) with (wrap w (denote a)).
    all: try match goal with H : denote ?s = 0 \/ _ |- _ => destruct H as [H | H]; rewrite H in *;
      cbn [Z.land Z.lxor] end.
    all: rewrite ?wrap_truth, ?wrap_wrap; try reflexivity; try now destruct w.
    all: try match goal with H : denote _ = Z.b2z _ |- _ => now rewrite H end.
    all: repeat match goal with H : _ = false |- _ => clear H | H : _ = None |- _ => clear H end; arithmetic.
  Qed.

  Lemma normalise_within_sound depth : normalises (normalise_within depth).
  Proof.
    induction depth as [|depth IH]; intros op w a b; rewrite <- compute_wrapped; cbn [normalise_within];
      generalize (wrap_in_range w (denote a)) (wrap_in_range w (denote b)); rewrite <- !narrow_sound;
      generalize (narrow w a) (narrow w b); clear a b; intros a b Ha Hb.
    - destruct (as_constant a) eqn:?, (as_constant b) eqn:?; now side_conditions.
    - assert (denote (if commute op a b then rewrite_once (normalise_within depth) op w b a
                      else rewrite_once (normalise_within depth) op w a b) = compute op w (denote a) (denote b)).
      { destruct (commute op a b) eqn:Swap; rewrite rewrite_once_sound; auto.
        apply andb_prop in Swap as []. now apply commutative_compute. }
      destruct (as_constant a) eqn:?, (as_constant b) eqn:?; auto. now side_conditions.
  Qed.

  Theorem normalise_sound : normalises normalise.
  Proof. apply normalise_within_sound. Qed.

  Theorem known_to_trap_sound op w a b outcome :
    known_to_trap op w a b = Some outcome -> traps op w (denote a) (denote b) = outcome.
  Proof.
    unfold known_to_trap.
    destruct (as_constant a) eqn:?, (as_constant b) as [y|] eqn:?; side_conditions; destruct op; cbn [traps denote];
      try congruence.
    destruct (wrap w y =? 0), (wrap w y =? all_ones w); cbn; congruence.
  Qed.
End Meaning.
