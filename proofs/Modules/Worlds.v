(** A store as a world of the kernel: what each query gives in it. *)
From Lockstep Require Export Accesses.

Lemma cell_at_set σ a c b : cell_at (set_cell σ a c) b = if Pos.eq_dec b a then c else cell_at σ b.
Proof.
  unfold cell_at, set_cell. destruct (Pos.eq_dec b a) as [->|]; now rewrite ?PositiveMap.gss, ?PositiveMap.gso.
Qed.

Lemma region_of_address link l l' : address_of link l = address_of link l' -> region_of l = region_of l'.
Proof. destruct l as [[] | [] |], l' as [[] | [] |]; cbv [address_of address_in]; now inversion 1. Qed.

Lemma first_store_of_host m α a : belongs_to_host a = true -> cell_at (first_store m α) a = zeros 0 0.
Proof.
  intros Host. assert (Own : Forall (fun entry => belongs_to_host (fst entry) = false) (own_cells m α)).
  { unfold own_cells. repeat (apply Forall_app; split); apply Forall_flat_map, Forall_forall; intros [x item] _;
      repeat match goal with |- Forall _ (match ?case with _ => _ end) => destruct case end; repeat constructor. }
  unfold first_store.
  induction Own as [|[b c] ? Other]; cbn [fold_right]; [unfold cell_at; now rewrite PositiveMap.gempty|].
  rewrite cell_at_set. destruct (Pos.eq_dec a b); [cbn in Other; congruence | assumption].
Qed.

Section Worlds.
  Variable outside : setting.
  Notation address_of := (address_of (link outside)).

  Definition reads_eq (a b : option region) : {a = b} + {a <> b}.
  Proof. decide equality. apply Pos.eq_dec. Defined.

  Notation address p := (address_of (location_of p)).

  Definition answers_in σ (o : opaque) operands :=
    match load_of o operands, opaque_key o with
    | Some p, _ => if is_real p then load_from (cell_at σ (address p)) p else None
    | None, OfQuery q l =>
        if reads_eq (reads o) (query_reads q l)
          then answer (given outside) q (address_of l) (cell_at σ (address_of l)) operands else None
    | _, _ => None
    end.

  Definition world_of σ : world :=
    World (answers_in σ)
      (fun p x => is_real p = true /\ store_into (cell_at σ (address p)) p x = Some (cell_at σ (address p)))
      (fun p x => answers_in (match store_into (cell_at σ (address p)) p x with
                              | Some c => set_cell σ (address p) c
                              | None => σ
                              end)).

  Lemma ask_world_of σ q l count operands :
    ask (world_of σ) (opaque_at q l count) operands =
      answer (given outside) q (address_of l) (cell_at σ (address_of l)) operands.
  Proof.
    unfold ask. cbn [answers world_of].
    replace (answers_in _ _ _) with (answer (given outside) q (address_of l) (cell_at σ (address_of l)) operands).
    - destruct q as [| | | | | | | ? ? ? []]; cbn; try reflexivity;
        now destruct (within _ _ _ _) || destruct (arithmetic _ _ _).
    - unfold answers_in. destruct (load_of _ _) as [p|] eqn:Load; [now apply real_load in Load as (-> & -> & ->)|].
      cbn [opaque_at opaque_key reads]. now destruct (reads_eq _ _).
  Qed.

  Lemma changes_only_cells ws σ σ' :
    (forall l, disturbs ws (Some (region_of l)) = false -> cell_at σ' (address_of l) = cell_at σ (address_of l)) ->
    changes_only ws (world_of σ) (world_of σ').
  Proof.
    intros Kept. split; cbn [answers has world_of].
    - intros o operands. unfold answers_in. destruct (load_of o operands) as [p|] eqn:Load.
      { rewrite (load_reads _ _ _ Load). destruct (is_real p) eqn:Real; [|easy]. rewrite (real_region _ Real).
        now intros ->%Kept. }
      destruct (opaque_key o) as [q l | | | | | |]; try easy.
      destruct (reads_eq _ _) as [->|]; [|easy]. destruct q; try easy; now intros ->%Kept.
    - intros p x Other [Real Has]. rewrite (real_region _ Real) in Other. now rewrite (Kept _ Other).
  Qed.

  Lemma changes_one σ l c : changes_only (Only (region_of l)) (world_of σ) (world_of (set_cell σ (address_of l) c)).
  Proof.
    apply changes_only_cells. intros l' Other%Pos.eqb_neq. rewrite cell_at_set.
    destruct (Pos.eq_dec _ _) as [Same%region_of_address|]; congruence.
  Qed.

  Lemma real_store_effect σ p x c :
    is_real p = true -> store_into (cell_at σ (address p)) p x = Some c ->
    store_effect p x (world_of σ) (world_of (set_cell σ (address p) c)).
  Proof.
    intros Real Stored. assert (Apart := fun q Q H Same => store_apart (link outside) _ _ p q x Real Q H Same Stored).
    assert (Own : cell_at (set_cell σ (address p) c) (address p) = c) by (rewrite cell_at_set;
      now destruct (Pos.eq_dec _ _)).
    split; [|split].
    - split; [exact Real|]. generalize (store_twice (cell_at σ (address p)) p x x Real). now rewrite Own, Stored.
    - intros q y H [Q Has]. split; [exact Q|]. rewrite cell_at_set. destruct (Pos.eq_dec _ _) as [Same|]; [|exact Has].
      rewrite Same in Has. now apply (Apart q).
    - intros o vs result. unfold forced. rewrite (real_region _ Real). destruct (disturbs _ _) eqn:Disturbs.
      2: { intros [= <-]. now apply changes_one. }
      cbn [answers world_of]. unfold answers_in. destruct (load_of o vs) as [q|]; [|discriminate].
      destruct (apart p q) eqn:H; [intros [= <-] | destruct (access_eq q p) as [->|]; [|discriminate]].
      + destruct (is_real q) eqn:Q; [|reflexivity]. rewrite cell_at_set.
        destruct (Pos.eq_dec _ _) as [Same|]; [|reflexivity]. rewrite Same. now apply (Apart q).
      + destruct (loaded_kind _) eqn:Kind; intros [= <-]. rewrite Real, Own. eapply load_stored; eassumption.
  Qed.

  Lemma after_store_answers σ p x c :
    is_real p = true -> store_into (cell_at σ (address p)) p x = Some c ->
    forall o vs, after_store (world_of σ) p x o vs = world_of (set_cell σ (address p) c) o vs.
  Proof.
    intros Real Stored o vs. cbn [answers after_store]. destruct (forced _ p x o vs) eqn:Forced.
    - symmetry. now apply (real_store_effect _ _ _ _ Real Stored).
    - cbn [foresees world_of]. now rewrite Stored.
  Qed.

  Lemma change_follows σ command l source from operands c results :
    change command (cell_at σ (address_of l)) from operands = Some (c, results) ->
    can_follow (change_at command l source) operands (world_of σ) (world_of (set_cell σ (address_of l) c)).
  Proof.
    intros Changed. split; [apply changes_one|]. intros p x (Real & <- & Is)%real_store. rewrite Is in Changed.
    apply (real_store_effect _ _ _ _ Real). destruct (store_into _ p x); now inversion Changed.
  Qed.

  Lemma call_follows name operands σ σ' : can_follow (Action name Everything None) operands (world_of σ) (world_of σ').
  Proof. split; [now apply changes_only_cells | discriminate]. Qed.
End Worlds.
