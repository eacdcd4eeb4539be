(** What a range says of an index is true. *)
From Lockstep Require Export NormalFormProof Paths.
Local Open Scope Z_scope.

Lemma pick_beyond {X} (cases : list X) default : forall index,
  index < 0 \/ Z.of_nat (length cases) <= index -> pick cases default index = default.
Proof.
  induction cases as [|x cases IH]; intros index H; [reflexivity|]. cbn [pick length] in *.
  destruct (Z.eqb_spec index 0); [lia | apply IH; lia].
Qed.

Section Ranges.
  Variable named : positive -> list Z.
  Notation denote := (denote named).

  Definition inside r := wrap W32 (denote (subject r) - first r) <= more r.

  Lemma base_and_offset_sound s :
    wrap W32 (denote s) = wrap W32 (denote (fst (base_and_offset s)) + snd (base_and_offset s)).
  Proof.
    unfold base_and_offset. destruct (as_offset W32 s) as [[base c]|] eqn:H; cbn [fst snd].
    - now rewrite (as_offset_sound _ _ _ _ _ H), wrap_wrap.
    - now rewrite Z.add_0_r.
  Qed.

  Lemma first_of_sound r s first :
    inside r -> first_of r s = Some first -> in_range W32 first /\ wrap W32 (denote s - first) <= more r.
  Proof.
    unfold inside, first_of. generalize (base_and_offset_sound s). destruct (base_and_offset s) as [base offset].
    cbn [fst snd]. destruct (same base (subject r)) eqn:Same; intros H Inside [= <-]. apply same_eq in Same. subst base.
    split; [apply wrap_in_range | arithmetic].
  Qed.

  Lemma comparison_sound s :
    fits W32 s = true ->
    let '(compared, c, if_equal) := comparison s in
    nonzero (denote s) = if wrap W32 (denote compared) =? wrap W32 c then if_equal else negb if_equal.
  Proof.
    intros Fits%(fits_sound named).
    assert (Plain : nonzero (denote s) = if wrap W32 (denote s) =? wrap W32 0 then false else negb false)
      by now rewrite (wrap_small _ _ Fits).
    destruct s as [| | [] [] a [] |]; try exact Plain.
    cbn [comparison NormalFormProof.denote]. unfold compute. cbn [exact]. now destruct (_ =? wrap W32 z).
  Qed.

  Lemma range_truth_sound r s b : inside r -> range_truth r s = Some b -> nonzero (denote s) = b.
  Proof.
    intros Inside. unfold range_truth. generalize (comparison_sound s).
    destruct (comparison s) as [[compared c] if_equal].
    destruct (first_of r compared) as [first|] eqn:First; [|discriminate].
    apply (first_of_sound _ _ _ Inside) in First as [? ?].
    destruct (fits W32 s); [intros -> | discriminate]; [|reflexivity].
    cbn [negb]. destruct (Z.ltb_spec (more r) (wrap W32 (c - first))); [|destruct (Z.eqb_spec (more r) 0)];
      intros [= <-]; clear Inside; arithmetic.
  Qed.

  Lemma range_arm_sound r index cases default arm :
    inside r -> range_arm r index cases default = Some arm -> pick cases default (denote index) = arm.
  Proof.
    intros Inside. unfold range_arm. destruct (first_of r index) as [first|] eqn:First; [|discriminate].
    apply (first_of_sound _ _ _ Inside) in First as [? ?]. clear Inside. destruct (_ && _) eqn:Applies; intros [= <-].
    apply andb_prop in Applies
      as [Fits%(fits_sound named) [One%Z.eqb_eq | [Last%Z.leb_le Top%Z.leb_le]%andb_prop]%orb_prop].
    - f_equal. arithmetic.
    - rewrite !pick_beyond; auto. right. arithmetic.
  Qed.
End Ranges.
