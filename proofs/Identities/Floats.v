(** The laws of floats that are too much for Z3, in the standard library's definition of IEEE 754 with rounding to
    nearest. Follows [floats.rs] in [crates/identities]. *)
From Coq Require Export ZArith SpecFloat.

Section Floats.
  Variables precision exponent : Z.

  Lemma addition_commutes x y : SFadd precision exponent x y = SFadd precision exponent y x.
  Proof.
    destruct x as [s | s | | s m e], y as [t | t | | t n f]; try reflexivity; try now destruct s, t.
    unfold SFadd. now rewrite (Z.min_comm f e), Z.add_comm.
  Qed.

  Lemma multiplication_commutes x y : SFmul precision exponent x y = SFmul precision exponent y x.
  Proof.
    destruct x as [s | s | | s m e], y as [t | t | | t n f]; try reflexivity; try now destruct s, t.
    unfold SFmul. now rewrite Bool.xorb_comm, Pos.mul_comm, Z.add_comm.
  Qed.

  Lemma subtraction_adds x y : SFsub precision exponent x y = SFadd precision exponent x (SFopp y).
  Proof. destruct x, y as [| | | [] ? ?]; reflexivity. Qed.
End Floats.
