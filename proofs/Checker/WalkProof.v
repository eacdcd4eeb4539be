(** If the checker accepts, the two programs are related.

    This is a coinduction of its own, with the order of the pairs as its measure, and no instance of the Extension
    lemma: a pair is any two terms, and a side may stand still on the way to a later pair. *)
From Lockstep Require Export Walk StateProof.

Local Opaque recurse.

Lemma pairs_at_sound pairs n entry :
  In entry (pairs_at (index_by Left pairs) n) -> In entry pairs /\ on_left (terms (snd entry)) = n.
Proof.
  induction pairs as [|first pairs IH]; unfold pairs_at at 1; cbn [index_by fold_right on].
  - now rewrite Map.gempty.
  - destruct (Pos.eq_dec n (on_left (terms (snd first)))) as [->|].
    + rewrite Map.gss. intros [-> | []%IH]; cbn; auto.
    + rewrite Map.gso by assumption. intros []%IH. cbn. auto.
Qed.

Section Soundness.
  Variables (programs : both graph) (p : relation) (pairs : list (positive * paired)).
  Let idx := Both (index_by Left pairs) (index_by Right pairs).
  Notation M side := (machine (on side programs)).
  Implicit Types (c : both (store * point)) (E : both store) (w : goal) (guarded : bool).

  Definition place E (n : both point) := Both (on_left E, on_left n) (on_right E, on_right n).
  Definition is_stuck c side := terminates (M side) (on side c) None.

  (** [c] has led to the goal's terms and the stores [E], unless it got stuck on the way. If [guarded],
      both sides made a system call just before [c]. *)
  Definition tracks guarded c I E w side :=
    failed I (known w) side \/
    star (M side) (on side c) (on side E, on side (at_point w)) /\
    (on side (moved w) = true -> guarded = true \/ plus (M side) (on side c) (on side E, on side (at_point w))).

  Definition on_path guarded c I E w :=
    describes (is_stuck c) I E (known w) /\ forall side, tracks guarded c I E w side.

  Definition halted c I E w side (result : option progress) :=
    match result with
    | Some progress =>
        stopped (D := is_stuck c) (on side programs) I (known w) side (on side E) (on side (at_point w)) progress
    | None => True
    end.

  Lemma on_path_knowing guarded c I J E w st budget :
    on_path guarded c I E w -> later I (known w) J st -> describes (is_stuck c) J E st ->
    on_path guarded c J E (knowing w st budget).
  Proof.
    intros [_ Tracks] L H. split; [exact H|]. intros side.
    destruct (Tracks side); [left; eapply later_failed; eassumption | now right].
  Qed.

  Lemma on_path_arrive guarded c I E w side V n :
    (forall side, tracks guarded c I E w side) -> describes (is_stuck c) I (put side V E) (known w) ->
    failed I (known w) side \/ moves (on side programs) (on side E, on side (at_point w)) None (V, n) ->
    on_path guarded c I (put side V E) (arrive idx w side n).
  Proof.
    intros Tracks H Move. split; [exact H|]. intros side'. specialize (Tracks side').
    destruct side, side'; try exact Tracks; (destruct Move as [|Move]; [now left|]);
      (destruct Tracks as [|[Star _]]; [now left | right]);
      pose proof (star_plus _ _ _ _ Star (plus_one (machine _) _ _ Move)); auto using plus_star.
  Qed.

  Definition runs side (run : goal -> option (goal * option progress)) :=
    forall guarded c I E w w' result, on_path guarded c I E w -> run w = Some (w', result) ->
    exists J E', on_path guarded c J E' w' /\ halted c J E' w' side result /\
      forall earlier, halted c I E w (other side) earlier -> halted c J E' w' (other side) earlier.

  Lemma run_sound side : runs side (run programs idx side).
  Proof.
    unfold run. apply recurse_invariant; [discriminate|]. intros again Again guarded c I E w w' result Path.
    unfold run_once. destruct (on side (waiting w)); [intros [= <- <-]; now exists I, E|].
    destruct (N.ltb _ _); [discriminate|].
    assert (Known : terminates (M side) (on side E, on side (at_point w)) None -> is_stuck c side).
    { destruct Path as [H Tracks], (Tracks side) as [Failed | [Star _]];
        [intros _; exact (failed_known H Failed) | now apply star_terminates]. }
    generalize (take_step_sound _ _ _ (proj1 Path) Known). unfold node_of.
    destruct (take_step _ _ _ _) as [st progress]. intros (J & L & Result).
    set (w1 := knowing w st _).
    assert (Keeps : forall earlier, halted c I E w (other side) earlier -> halted c J E w1 (other side) earlier).
    { intros [earlier|]; [apply stopped_later, L | easy]. }
    destruct progress as [n | | |].
    2-4: intros [= <- <-]; exists J, E; destruct Result; split; [eapply on_path_knowing|]; eauto.
    destruct Result as (V & H & Move). intros Run.
    apply (Again guarded c J (put side V E)) in Run as (K & E' & ? & ? & Keeps').
    - exists K, E'. do 2 (split; [assumption|]). intros earlier ?%Keeps. apply Keeps'. now destruct side.
    - apply on_path_arrive; auto. intros side'.
      destruct (proj2 Path side'); [left; eapply later_failed; eassumption | now right].
  Qed.

  (** The configurations that run silently into a pair whose equalities hold. *)
  Definition into_pair (a b : store * point) :=
    exists id pairing E, In (id, pairing) pairs /\ Forall (satisfies E) (equalities pairing) /\
      star (M Left) a (on_left (place E (terms pairing))) /\ star (M Right) b (on_right (place E (terms pairing))).

  Definition holds_from r (start : both point) qs :=
    forall E, Forall (satisfies E) qs ->
      sim (M Left) (M Right) p r (on_left (place E start)) (on_right (place E start)).

  Section Pair.
    Variables (r : store * point -> store * point -> Prop) (under_proof : N).
    Hypothesis coinduction_hypothesis : forall a b, into_pair a b -> r a b.
    Hypothesis later_pairs :
      forall id pairing, In (id, pairing) pairs -> (under_proof < Npos id)%N ->
        holds_from r (terms pairing) (equalities pairing).

    Definition concluded guarded c :=
      sim (M Left) (M Right) p r (on_left c) (on_right c) \/ guarded = true /\ r (on_left c) (on_right c).

    (** Where failures agree, a failure settles the matter, so one may assume that there was none. *)
    Lemma failures_agree_rule guarded c I E w rest :
      on_path guarded c I E w -> accepted (failures_agree p w rest) = true ->
      ((forall side, ~ failed I (known w) side) -> accepted (rest tt) = true -> concluded guarded c) ->
      concluded guarded c.
    Proof.
      unfold failures_agree. intros [H _]. destruct (may_fail_alone _ _) eqn:Agree; [discriminate|]. intros ? Rest.
      destruct (failed_decidable I (known w) Left) as [Failed|];
        [|destruct (failed_decidable I (known w) Right) as [Failed|]; [|now apply Rest; [intros []|]]].
      all: left; apply sim_stuck; apply (failures_agree_sound H Agree Failed).
    Qed.

    Lemma application_sound guarded c I E w id pairing :
      on_path guarded c I E w -> pair_at idx (at_point w) = Some (id, pairing) ->
      accepted (application_rule p under_proof w id pairing) = true -> concluded guarded c.
    Proof.
      intros Path [[Member Hl]%pairs_at_sound Hr%Pos.eqb_eq]%find_some. unfold application_rule. cbn in Hl, Hr.
      destruct (_ && negb (on Left _)) eqn:MovedLeft; [discriminate|].
      destruct (_ && negb (on Right _)) eqn:MovedRight; [discriminate|].
      intros Accept. apply (failures_agree_rule _ _ _ _ _ _ Path Accept). intros Fine. clear Accept.
      destruct (holds _ _) eqn:Holds; [intros _ | discriminate]. destruct Path as [H Tracks].
      apply (holds_sound _ _ _ _ H) in Holds.
      destruct (Tracks Left) as [[]%Fine | [Sl Pl]], (Tracks Right) as [[]%Fine | [Sr Pr]].
      cbn [on] in *. rewrite <- Hl in Sl, Pl. rewrite <- Hr in Sr, Pr.
      destruct (N.leb_spec (Npos id) under_proof) as [_ | Later].
      - apply negb_false_iff in MovedLeft, MovedRight.
        assert (r (on_left c) (on_right c)) by (apply coinduction_hypothesis; now exists id, pairing, E).
        destruct (Pl MovedLeft) as [|Pl'], (Pr MovedRight) as [|Pr']; try now right.
        left. apply (sim_silent _ _ _ _ _ _ _ _ Pl' Pr'). left. apply coinduction_hypothesis.
        exists id, pairing, E. auto using star_refl.
      - left. apply (sim_expansion_closed _ _ _ _ _ _ _ _ Sl Sr), (later_pairs _ _ Member Later _ Holds).
    Qed.

    Definition proves (follow : goal -> verdict) :=
      forall guarded c I E w, on_path guarded c I E w -> accepted (follow w) = true -> concluded guarded c.

    Section Rules.
      Variable follow : goal -> verdict.
      Hypothesis follow_proves : proves follow.

      Lemma sim_cond_sound guarded c I E w s :
        on_path guarded c I E w -> (exists v, means I s v) ->
        accepted (sim_cond_rule follow w s) = true -> concluded guarded c.
      Proof.
        intros Path [v Hs]. unfold sim_cond_rule. destruct (decide_sound (proj1 Path) Hs) as [H Same].
        apply (later_same I I _ _ (extends_refl I)) in Same.
        pose proof (fun budget => on_path_knowing _ _ _ _ _ _ _ budget Path Same H) as Case.
        destruct (follow _) as [left_over|] eqn:First; [|discriminate].
        destruct (nonzero v); [intros _; apply (follow_proves _ _ _ _ _ (Case (budget w))); now rewrite First|].
        apply (follow_proves _ _ _ _ _ (Case _)).
      Qed.

      (** Two sides that are ready, with equal operands and no failure, have got there with the same values. *)
      Lemma ready_together guarded c I E w xs ys :
        on_path guarded c I E w -> halted c I E w Left (Some (Ready xs)) -> halted c I E w Right (Some (Ready ys)) ->
        all_equal (known w) xs ys = true -> (forall side, ~ failed I (known w) side) ->
        exists vs, forall side,
          star (M side) (on side c) (on side E, on side (at_point w)) /\
          operand_values (on side programs) (on side E) (on side (at_point w)) = Some vs.
      Proof.
        intros [H Tracks] (vs & Hxs & Vl) (ws & Hys & Vr) Equal Fine.
        destruct (all_equal_sound H Hxs _ _ Hys Equal). exists vs. intros side.
        destruct (Tracks side) as [[]%Fine | [? _]], Vl as [[]%Fine|], Vr as [[]%Fine|]. now destruct side.
      Qed.

      Lemma bisim_term_sound guarded c I E w xs ys e e' :
        on_path guarded c I E w -> halted c I E w Left (Some (Ready xs)) -> halted c I E w Right (Some (Ready ys)) ->
        node_of programs w Left = NReturn e -> node_of programs w Right = NReturn e' ->
        accepted (bisim_term_rule p w xs ys) = true -> concluded guarded c.
      Proof.
        intros Path Hl Hr Nl Nr. unfold bisim_term_rule. destruct (all_equal _ _ _) eqn:Equal; [|discriminate].
        intros Accept. apply (failures_agree_rule _ _ _ _ _ _ Path Accept). intros Fine _.
        destruct (ready_together _ _ _ _ _ _ _ Path Hl Hr Equal Fine) as [vs Together].
        destruct (Together Left) as [Sl Vl], (Together Right) as [Sr Vr].
        left. apply (sim_expansion_closed _ _ _ _ _ _ _ _ Sl Sr).
        eapply bisim_term; [apply return_answers, Nl|].
        replace (eval (defined (on Left E)) e) with (eval (defined (on Right E)) e'); [apply return_answers, Nr|].
        unfold operand_values, node_of in *. rewrite Nl in Vl. rewrite Nr in Vr. cbn in *.
        destruct (eval_expression _ e), (eval_expression _ e'); congruence.
      Qed.

      Lemma sim_let_call_sound guarded c I E w xs ys x y a es es' s t :
        on_path guarded c I E w -> halted c I E w Left (Some (Ready xs)) -> halted c I E w Right (Some (Ready ys)) ->
        node_of programs w Left = NExtern x a es s -> node_of programs w Right = NExtern y a es' t ->
        accepted (sim_let_call_rule p idx follow w xs ys (Both x y) (Both s t)) = true -> concluded guarded c.
      Proof.
        intros Path Hl Hr Nl Nr. unfold sim_let_call_rule. destruct (all_equal _ _ _) eqn:Equal; [|discriminate].
        intros Accept. apply (failures_agree_rule _ _ _ _ _ _ Path Accept). clear Accept. intros Fine Accept.
        destruct (ready_together _ _ _ _ _ _ _ Path Hl Hr Equal Fine) as [vs Together].
        destruct (Together Left) as [Sl Vl], (Together Right) as [Sr Vr].
        assert (After : forall v,
                  sim_or (M Left) (M Right) p r (assign (on_left E) x v, s) (assign (on_right E) y v, t)).
        { intros v. set (c' := Both (assign (on_left E) x v, s) (assign (on_right E) y v, t)).
          pose proof (describes_afresh _ (is_stuck c') _ _ _ (proj1 Path) Fine) as H.
          destruct (in_table_sound H (unknown_sound _ _ v (describes_table H))) as (J & _ & HJ & Reply).
          enough (concluded true c') by (unfold concluded, sim_or in *; tauto).
          eapply follow_proves; [split | exact Accept].
          - exact (write_sound Right y (write_sound Left x HJ Reply) Reply).
          - intros []; right; split; auto; apply star_refl. }
        pose proof (fun v => MoveExtern _ _ _ _ _ _ _ _ v Vl Nl) as Ml.
        pose proof (fun v => MoveExtern _ _ _ _ _ _ _ _ v Vr Nr) as Mr.
        left. apply sim_fold, (GenerateExtern _ _ _ _ _ _ _ _ Sl Sr);
          [do 2 eexists; apply (Ml zero) | do 2 eexists; apply (Mr zero) |].
        split; intros l d Move.
        - destruct (extern_moves _ _ _ _ _ _ _ _ _ _ Vl Nl Move) as (v & -> & ->).
          eexists. split; [apply Mr | apply After].
        - destruct (extern_moves _ _ _ _ _ _ _ _ _ _ Vr Nr Move) as (v & -> & ->).
          eexists. split; [apply Ml | apply After].
      Qed.

      Lemma choose_rule_sound guarded c I E w l r' :
        on_path guarded c I E w -> halted c I E w Left l -> halted c I E w Right r' ->
        accepted (choose_rule programs p idx under_proof follow w l r') = true -> concluded guarded c.
      Proof.
        intros Path Hl Hr.
        assert (Release : forall side, accepted (follow (release w side)) = true -> concluded guarded c).
        { intros side. now apply (follow_proves guarded c I E). }
        destruct l as [[]|], r' as [[]|]; cbn [choose_rule];
          try solve [discriminate | apply Release | now apply (sim_cond_sound _ _ _ _ _ _ Path)].
        - unfold synchronise.
          destruct (node_of programs w Left) eqn:Nl; try discriminate;
            destruct (node_of programs w Right) eqn:Nr; try discriminate.
          + destruct (Pos.eqb_spec a a0) as [<-|]; [|discriminate]. eapply sim_let_call_sound; eassumption.
          + eapply bisim_term_sound; eassumption.
        - left. exact (bisim_term _ _ _ _ _ _ _ Hl Hr).
        - destruct (pair_at _ _) as [[id pairing]|] eqn:Found; [|apply Release]. eapply application_sound; eassumption.
      Qed.

      Lemma follow_once_sound : proves (follow_once programs p idx under_proof follow).
      Proof.
        intros guarded c I E w Path. unfold follow_once.
        destruct (run _ _ Left w) as [[w1 l]|] eqn:RunLeft; [|discriminate].
        destruct (run_sound _ _ _ _ _ _ _ _ Path RunLeft) as (J & E1 & Path1 & Hl & _).
        destruct (sim_error_applies p l) eqn:Error.
        - intros _. left. unfold sim_error_applies in Error.
          destruct p, l as [[]|]; try discriminate. apply sim_error, Hl.
        - destruct (run _ _ Right w1) as [[w2 r']|] eqn:RunRight; [|discriminate].
          destruct (run_sound _ _ _ _ _ _ _ _ Path1 RunRight) as (K & E2 & Path2 & Hr & Keeps).
          exact (choose_rule_sound _ _ _ _ _ _ _ Path2 (Keeps _ Hl) Hr).
      Qed.
    End Rules.

    Lemma extension_sound start waits qs budget :
      accepted (extension_rule programs p idx under_proof start waits qs budget) = true -> holds_from r start qs.
    Proof.
      intros Accept E Holds.
      destruct (assume_sound (D := is_stuck (place E start)) E qs Holds _ _ (blank_sound E)) as [I H].
      assert (Proves : proves (recurse (follow_once programs p idx under_proof) (Rejected OutOfBudget))).
      { apply recurse_invariant; [discriminate | apply follow_once_sound]. }
      enough (concluded false (place E start)) as [|[]] by easy. eapply (Proves _ _ I E); [|exact Accept].
      split; [exact H|]. intros []; right; (split; [apply star_refl | discriminate]).
    Qed.
  End Pair.

  Lemma check_pairs_each some : forall budget id pairing,
    accepted (check_pairs programs p idx some budget) = true -> In (id, pairing) some ->
    exists waits budget,
      accepted (extension_rule programs p idx (Npos id) (terms pairing) waits (equalities pairing) budget) = true.
  Proof.
    induction some as [|[id' pairing'] some IH]; intros budget id pairing; cbn [check_pairs In]; [easy|].
    destruct (extension_rule _ _ _ _ _ _ _ budget) eqn:First; [|discriminate].
    intros Rest [[= -> ->]|]; [exists (waits_if_held pairing), budget; now rewrite First | eauto].
  Qed.

  (** By induction from the last pair to the first. *)
  Lemma all_pairs_hold (r : store * point -> store * point -> Prop) budget :
    (forall a b, into_pair a b -> r a b) -> accepted (check_pairs programs p idx pairs budget) = true ->
    forall id pairing, In (id, pairing) pairs -> holds_from r (terms pairing) (equalities pairing).
  Proof.
    intros Assumed Accept. apply later_first. intros id pairing Member Later.
    destruct (check_pairs_each _ _ _ _ Accept Member) as (? & ? & Checked). revert Checked. now apply extension_sound.
  Qed.

  Lemma check_all_sound inputs budget E :
    accepted (check_all programs p idx inputs pairs budget) = true -> Forall (satisfies E) inputs ->
    related (M Left) (M Right) p (on_left E, root (on_left programs)) (on_right E, root (on_right programs)).
  Proof.
    unfold check_all. destruct (extension_rule _ _ _ _ _ _ _ _) eqn:Roots; [|discriminate]. intros Accept Inputs.
    apply related_iff_sim.
    apply (sim_coinduction (M Left) (M Right) p nothing (fun a b => into_pair a b \/
      (a, b) = ((on_left E, root (on_left programs)), (on_right E, root (on_right programs))))); [|now right].
    intros r _ Assumed. assert (Into : forall a b, into_pair a b -> r a b) by auto.
    pose proof (all_pairs_hold r _ Into Accept) as Pairs.
    intros a b [(id & pairing & E' & Member & Holds & Sl & Sr) | [= -> ->]].
    - apply (sim_expansion_closed _ _ _ _ _ _ _ _ Sl Sr), (Pairs _ _ Member _ Holds).
    - apply (f_equal accepted), (extension_sound r) in Roots; eauto. exact (Roots _ Inputs).
  Qed.
End Soundness.

Theorem check_sound programs inputs p proof E :
  accepted (check programs inputs p proof) = true -> Forall (satisfies E) inputs ->
  related (machine (on_left programs)) (machine (on_right programs)) p
    (on_left E, root (on_left programs)) (on_right E, root (on_right programs)).
Proof. unfold check. destruct (forallb _ _); [apply check_all_sound | discriminate]. Qed.
