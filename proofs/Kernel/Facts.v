(** The facts of a pair: assumed at its start, and shown where it is applied. Follows [state/facts.rs]. *)
From Lockstep Require Export StepsProof.
Local Open Scope Z_scope.

Section Facts.
  Context {K : keys}.

  (** What one side has evaluated without failing, the other may evaluate too. *)
  Definition share_evaluated st side :=
    let both := Both (on side (evaluated st)) (on side (evaluated st)) in
    Path (fresh st) (names st) (bindings st) (decided st) (within st) both (history st).

  Definition value_for x (ss : list symbol) := narrow_to (kind_of_variable x) (hd (Constant 0) ss).

  Definition assume st '(Equality side x equals) :=
    match equals with
    | OperandVar side' y => let (st, s) := read_variable st side' y in bind st side x s
    | OperandConst z => bind st side x (Constant z)
    | OperandTruth b => let (st, s) := read_variable st side x in decide st (Truth s b)
    | OperandValue side' ts =>
        match evaluate_symbols st side' ts with
        | Some (st, ss) => bind (share_evaluated st side') side x (value_for x ss)
        | None => st
        end
    | OperandWithin w mask =>
        let (st, s) := read_variable st side x in
        match apply_integer st side And w s (Constant mask) with Some (st, s) => bind st side x s | None => st end
    end.

  (** The path with the variables that were read, if it shows the fact. The kernel's symbols have no types, so where a
      proof has computed values or masks it [keeps_types], and does not take two zeros for equal. *)
  Definition shown_by (keeps_types : bool) st '(Equality side x equals) : option path :=
    let (st, held) := read_variable st side x in
    let if_equal st s := if (if keeps_types then same held s else equal st held s) then Some st else None in
    match equals with
    | OperandVar side' y => let (st, s) := read_variable st side' y in if_equal st s
    | OperandConst z => if_equal st (Constant z)
    | OperandTruth b => match truth st held with Some b' => if Bool.eqb b' b then Some st else None | None => None end
    | OperandValue side' ts =>
        match evaluate_symbols st side' ts with
        | Some (st', ss) =>
            let risks_nothing := PositiveSet.subset (on side' (evaluated st')) (on side' (evaluated st)) in
            if risks_nothing && same held (value_for x ss) then Some st else None
        | None => None
        end
    | OperandWithin w mask =>
        match apply_integer st side And w held (Constant mask) with
        | Some (_, s) => if same held s then Some st else None
        | None => None
        end
    end.

  Fixpoint all_hold keeps_types st qs :=
    match qs with
    | [] => true
    | q :: qs => match shown_by keeps_types st q with Some st => all_hold keeps_types st qs | None => false end
    end.

  (** * Soundness, while neither side has failed *)

  Lemma value_for_sound ρ x ss : ⟦value_for x ss⟧ρ = fit (kind_of_variable x) (hd 0 ⟦ss⟧*ρ).
  Proof. unfold value_for. rewrite narrow_to_sound. now destruct ss. Qed.

  Lemma masked_sound {st r F} side w s mask v :
    gives r F (st, s) v ->
    exists made, apply_integer st side And w s (Constant mask) = Some made /\
      gives r (fun ρ => F ρ /\ ⟦s⟧ρ = v) made (compute And w v mask).
  Proof.
    intros H. apply (apply_integer_sound side And w s (Constant mask) v mask) in H; [|now intros ρ []].
    cbn [fst] in H. destruct (apply_integer _ _ _ _ _ _) as [made|]; [|discriminate]. exists made.
    rewrite <- (with_same_fine r side). now split.
  Qed.

  Lemma assume_sound r F q st :
    fine r = Both true true -> satisfies (now r) (stores r) q -> describes st r F -> describes (assume st q) r F.
  Proof.
    intros Fine. assert (Each : forall side, on side (fine r) = true) by (rewrite Fine; now intros []).
    destruct q as [side x [side' y | z | b | side' ts | w mask]]; cbn [satisfies assume]; intros Holds H.
    - apply (read_variable_sound side' y) in H. destruct (read_variable st side' y).
      apply (describes_change _ _ _ H); [reflexivity|]. intros ρ ? []. rewrite <- Holds in *. auto using bind_same_holds.
    - apply (describes_change _ _ _ H); [reflexivity|]. auto using bind_same_holds.
    - apply (read_variable_sound side x) in H. destruct (read_variable st side x) as [st' s].
      apply (decide_sound (Truth s b)) in H; [now apply (describes_weaken _ H) | cbn; now intros ρ [_ ->]].
    - destruct Holds as (vs & Values & Holds). generalize (evaluate_symbols_sound _ _ _ side' ts H). unfold computes.
      destruct (evaluate_symbols st side' ts) as [[st' ss]|]; [|auto]. rewrite Each, Values.
      intros ([] & ? & [= <-] & H'). rewrite <- (Each side'), with_same_fine in H'.
      apply (describes_change _ _ _ H'); [reflexivity|]. intros ρ Held [HF <-]. split; [|exact HF].
      apply bind_same_holds; [|now rewrite value_for_sound]. split; try apply Held.
      intros side''. generalize (holds_evaluated _ _ _ Held side'). rewrite !Each. now destruct side''.
    - apply (read_variable_sound side x) in H. destruct (read_variable st side x) as [st' s].
      apply (masked_sound side w s mask) in H as ([] & -> & H). rewrite <- Holds in H.
      apply (describes_change _ _ _ H); [reflexivity|]. intros ρ ? [[] ?]. auto using bind_same_holds.
  Qed.

  Lemma assume_all_sound r F qs : fine r = Both true true -> Forall (satisfies (now r) (stores r)) qs ->
    forall st, describes st r F -> describes (fold_left assume qs st) r F.
  Proof. induction 2; cbn; auto using assume_sound. Qed.

  Lemma shown_by_sound keeps_types r F q st st' :
    fine r = Both true true -> describes st r F -> shown_by keeps_types st q = Some st' ->
    satisfies (now r) (stores r) q /\ exists F', describes st' r F'.
  Proof.
    intros Fine H. assert (Each : forall side, on side (fine r) = true) by (rewrite Fine; now intros []).
    destruct q as [side x equals]. cbn [satisfies shown_by]. apply (read_variable_sound side x) in H.
    destruct (read_variable st side x) as [st1 held]. unfold gives in H. cbn [fst snd] in H.
    assert (Strict :
      forall st s, (if keeps_types then same held s else equal st held s) = true -> equal st held s = true).
    { intros ? ?. unfold equal. now destruct keeps_types, (same held _). }
    destruct equals as [side' y | z | b | side' ts | w mask].
    - apply (read_variable_sound side' y) in H. destruct (read_variable st1 side' y) as [st2 s].
      destruct (if keeps_types then _ else _) eqn:Equal; intros [= <-]. split; [|eexists; exact H].
      apply (describes_conclude _ H). intros ρ Holds [[_ <-] <-]. exact (equal_sound Holds (Strict _ _ Equal)).
    - destruct (if keeps_types then _ else _) eqn:Equal; intros [= <-]. split; [|eauto].
      apply (describes_conclude _ H). intros ρ Holds [_ <-]. exact (equal_sound Holds (Strict _ _ Equal)).
    - destruct (truth st1 held) as [b'|] eqn:Known; [destruct (Bool.eqb_spec b' b) as [<-|]|]; intros [= <-].
      split; [|eauto]. apply (describes_conclude _ H). intros ρ Holds [_ <-]. exact (truth_sound Holds Known).
    - assert (Before : describes st1 r (fun ρ =>
                ⟦held⟧ρ = read (on side (stores r)) x /\ accounts ρ true (on side' (evaluated st1)))).
      { apply (describes_weaken _ H). intros ρ Holds []. rewrite <- (Each side'). auto using holds_evaluated. }
      apply (evaluate_symbols_sound _ _ _ side' ts) in Before. unfold computes in Before. rewrite Each in Before.
      destruct (evaluate_symbols st1 side' ts) as [[st2 ss]|]; [destruct (_ && _) eqn:Shown|]; intros [= <-].
      split; [|eauto]. apply andb_prop in Shown as [Subset%PositiveSet.subset_2 ->%same_eq].
      destruct Before as (ok & vs & -> & After). apply (describes_conclude _ After). intros ρ Holds [[<- Old] <-].
      generalize (holds_evaluated _ _ _ Holds side'). cbn [fine with_fine]. rewrite on_put.
      destruct ok; [eauto using value_for_sound | intros (name & ? & ?); now destruct (Old name); auto].
    - destruct (masked_sound side w held mask _ H) as ([st2 s] & -> & Masked).
      destruct (same held s) eqn:Same; intros [= <-]. apply same_eq in Same as <-. split; [|eauto].
      apply (describes_conclude _ Masked). cbn [snd]. intros ρ _ [[_ ?] ?]. congruence.
  Qed.

  Lemma all_hold_sound keeps_types r qs : forall st F,
    fine r = Both true true -> describes st r F -> all_hold keeps_types st qs = true ->
    Forall (satisfies (now r) (stores r)) qs.
  Proof.
    induction qs as [|q qs IH]; intros st F Fine H; cbn [all_hold]; [auto|].
    destruct (shown_by keeps_types st q) eqn:Shown; [|discriminate].
    destruct (shown_by_sound _ _ _ _ _ _ Fine H Shown) as (? & ? & ?).
    eauto.
  Qed.
End Facts.
