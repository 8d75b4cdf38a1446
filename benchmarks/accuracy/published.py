"""The papers' own figures, in percent, to stand beside ours. methods.md gives the sources."""

VERIFICATION = {
    "band-ratio": "EER 34.41",
    "dtw": "EER 34.30",
    "two-stage": "FAR 0, FRR 0 to 1.5",
    "psd-vote": "HTER 13.55",
    "coherence-vote": "HTER 17 to 20",
}
IDENTIFICATION = {
    "mahalanobis": "57.7 to 75.5 shuffled, 4 people",
    "band-mlp": "59.3 to 80.2 shuffled, 4 people",
    "band-svm": "55.2 to 76.5 shuffled, 4 people",
    "psd-vote": "98.83 same day, 80.39 other days, 20 people",
    "coherence-vote": "99.67 same day, 75.70 other days, 20 people",
    "dft-svm": "93.13 shuffled, 20 people; 51.72 weeks later, 10",
    "dft-dnn": "97.00 shuffled, 20 people; 47.64 weeks later, 10",
}

# Mallikarjuna's identification accuracy by task, and where his own recordings are.
THESIS_SET = "mindwave-thesis"
THESIS_PEOPLE = ("t1", "t2", "t3", "t4")
THESIS_ACCURACY = {
    "mahalanobis": {"calc": 75.5, "breath": 57.7, "song": 69.0},
    "band-mlp": {"calc": 80.2, "breath": 59.3, "song": 73.2},
    "band-svm": {"calc": 76.5, "breath": 55.2, "song": 75.0},
}
