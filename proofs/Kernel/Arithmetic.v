(** Facts about wrapping integers. *)
From Coq Require Export Lia.
From Lockstep Require Export Numbers.
Local Open Scope Z_scope.

Definition modulus w := match w with W32 => 4294967296 | W64 => 18446744073709551616 end.
Definition in_range w z := 0 <= z < modulus w.

Lemma wrap_mod w z : wrap w z = z mod modulus w.
Proof. destruct w; [apply (Z.land_ones z 32) | apply (Z.land_ones z 64)]; discriminate. Qed.

Lemma wrap_in_range w z : in_range w (wrap w z).
Proof. rewrite wrap_mod. now apply Z.mod_pos_bound; destruct w. Qed.

Lemma wrap_small w z : in_range w z -> wrap w z = z.
Proof. rewrite wrap_mod. apply Z.mod_small. Qed.

Lemma wrap_wrap w z : wrap w (wrap w z) = wrap w z.
Proof. apply wrap_small, wrap_in_range. Qed.

Lemma fit_fit k z : fit k (fit k z) = fit k z.
Proof. destruct k; [apply wrap_wrap | reflexivity]. Qed.

Lemma fit_zero k : fit k 0 = 0.
Proof. now destruct k. Qed.

Lemma compute_wrapped op w a b : compute op w (wrap w a) (wrap w b) = compute op w a b.
Proof. unfold compute. now rewrite !wrap_wrap. Qed.

Lemma traps_wrapped op w a b : traps op w (wrap w a) (wrap w b) = traps op w a b.
Proof. unfold traps. now rewrite !wrap_wrap. Qed.

Lemma wrap_truth w b : wrap w (Z.b2z b) = Z.b2z b.
Proof. now destruct w, b. Qed.

(** Proves linear facts about wrapping integers, at each width. *)
Ltac arithmetic :=
  unfold nonzero, signed, in_range in *; rewrite ?wrap_truth in *; repeat rewrite wrap_mod in *;
  repeat match goal with w : width |- _ => destruct w end;
  cbn [modulus sign_bit all_ones bits] in *;
  repeat match goal with
         | |- context [?a <? ?b] => destruct (Z.ltb_spec a b)
         | |- context [?a <=? ?b] => destruct (Z.leb_spec a b)
         | |- context [?a =? ?b] => destruct (Z.eqb_spec a b)
         end;
  cbn [Z.b2z negb] in *; try reflexivity; Z.div_mod_to_equations; lia.
